// The parts of the browser's platform that apply when Vitest runs the tests. The adapters for
// Vitest and Storybook use them.

import { mapStack, TIMEOUT_WRAPPER } from '../runners/vitest/internals';
import { snapshotValues } from '../soft/value-snapshot';
import { type CallSite, parseCallSite } from '../soft/stack';
import { pageContext } from './async-context';
import { propagateContextToTimers } from './context-propagation';
import { adapterFeatures } from './adapter-features';
import { captureFullStack, hideOwnFrames } from './own-frames';

/**
 * Matches the stack when Vitest's timeout wrapper calls `then`. Its first four lines are the
 * heading, `captureFullStack`, `recordingThen` and a promise's executor. `new Promise` and the
 * wrapper follow.
 */
const IN_TIMEOUT = new RegExp(String.raw`^(.*\n){4}.*new Promise.*\n.*${TIMEOUT_WRAPPER.source}`);

/**
 * Calls a test or hook so that its async stack trace leads to the present context. Vitest's timeout
 * wrapper takes the function's promise with `then`, and the trace would end there. So `then` is
 * patched during the call, and the promise that it returns to that wrapper is awaited in `run`.
 */
export function withAsyncTrace<T>(fn: () => T): T {
  const contexts = pageContext.getStore()!;
  const { prototype } = Promise;
  const { then } = prototype;
  const timeoutPromises: Promise<unknown>[] = [];
  function recordingThen(this: Promise<unknown>, ...args: unknown[]): Promise<unknown> {
    const next = Reflect.apply(then, this, args) as Promise<unknown>;
    if (IN_TIMEOUT.test(captureFullStack())) timeoutPromises.push(next);
    return next;
  }
  prototype.then = recordingThen as typeof then;
  try {
    return fn();
  } finally {
    if (prototype.then === recordingThen) prototype.then = then;
    for (const promise of timeoutPromises)
      pageContext.run(contexts, () => promise, { isCandidate: false }).catch(() => {});
  }
}

/** Maps a call site through the source maps that Vitest has for its test files. */
function mapToSource(callSite: CallSite): CallSite {
  const frame = `    at ${callSite.file}:${callSite.line}:${callSite.column}`;
  return parseCallSite(mapStack(frame) ?? '') ?? callSite;
}

export function enableVitestFeatures(): void {
  Object.assign(adapterFeatures, { hideOwnFrames, mapToSource, snapshotValues });
  propagateContextToTimers();
}
