// Adds `expect.soft.poll` and `expect.soft.element`. Vitest has no soft form of its retrying checks.

import { defaultRecorder } from '../../soft/recorder';
import { softProxy } from '../../soft/proxy';
import { CREATE_CONTEXT, type Runner } from './internals';

export type Expect = Record<'poll' | 'element', unknown> & { soft: object };

const sink = defaultRecorder.createSink();

export function addSoftPolling(expect: Expect): Expect {
  for (const key of ['poll', 'element'] as const) {
    // A getter, because browser mode may add `element` later.
    const get = (): unknown => softProxy(sink, expect)[key];
    if (!(key in expect.soft)) Object.defineProperty(expect.soft, key, { get, configurable: true });
  }
  return expect;
}

/**
 * Does the same for the `expect` of each test's context. That one must stay lazy, because Vitest
 * counts a test's assertions on it once it has been read.
 */
export function addSoftPollingToContexts(runner: Runner): void {
  const createContext = runner[CREATE_CONTEXT];
  if (!createContext) return;
  runner[CREATE_CONTEXT] = function (context) {
    // Vitest's definition of the getter keeps this attribute, and would otherwise be final.
    Object.defineProperty(context, 'expect', { configurable: true });
    const created = createContext.call(this, context);
    const { get } = Object.getOwnPropertyDescriptor(context, 'expect')!;
    if (get)
      Object.defineProperty(context, 'expect', {
        get: () => addSoftPolling(get.call(context) as Expect),
      });
    return created;
  };
}
