// What a page gains when Vitest runs its tests.

import { mapStack, TIMEOUT_WRAPPER } from '../runners/vitest/internals';
import { snapshotValues } from '../soft/value-snapshot';
import { type CallSite, parseCallSite } from '../soft/stack';
import { pageContext } from './async-context';
import { propagateContextToTimers } from './context-propagation';
import { adapterFeatures } from './adapter-features';
import { captureFullStack, hideOwnFrames } from './own-frames';

/** A stack of `callers`, `noting`, a promise's executor and the function of Vitest's that made it. */
const IN_TIMEOUT = new RegExp(String.raw`^(.*\n){4}.*new Promise.*\n.*${TIMEOUT_WRAPPER.source}`);

/**
 * Calls a test or hook so that its async stack leads to the present context. Vitest's timeout takes
 * the function's promise with `then`, where that stack would end, so we await what `then` gives.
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

/** Vitest has the source maps of its test files. */
function mapToSource(callSite: CallSite): CallSite {
  const frame = `    at ${callSite.file}:${callSite.line}:${callSite.column}`;
  return parseCallSite(mapStack(frame) ?? '') ?? callSite;
}

export function enableVitestFeatures(): void {
  Object.assign(adapterFeatures, { hideOwnFrames, mapToSource, snapshotValues });
  propagateContextToTimers();
}
