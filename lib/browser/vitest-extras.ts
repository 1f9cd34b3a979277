// What a page gains when Vitest runs its tests.

import { workerState } from '../runners/vitest/tasks';
import { rememberValues } from '../soft/memory';
import { type Place, placeOf } from '../soft/stack';
import { pageContext } from './async-context';
import { followTimers } from './carry';
import { extras } from './extras';
import { callers, hideOwnFrames } from './own-frames';

/** A stack of `callers`, `noting`, a promise's executor and the function of Vitest's that made it. */
const IN_TIMEOUT = /^(.*\n){4}.*new Promise.*\n.*\brunWith(Timeout|Cancel)\b/;

/**
 * Calls a test or hook so that its async stack leads to the present context. Vitest's timeout takes
 * the function's promise with `then`, where that stack would end, so we await what `then` gives.
 */
export function traced<T>(fn: () => T): T {
  const contexts = pageContext.getStore()!;
  const { prototype } = Promise;
  const { then } = prototype;
  const loose: Promise<unknown>[] = [];
  function noting(this: Promise<unknown>, ...args: unknown[]): Promise<unknown> {
    const next = Reflect.apply(then, this, args) as Promise<unknown>;
    if (IN_TIMEOUT.test(callers())) loose.push(next);
    return next;
  }
  prototype.then = noting as typeof then;
  try {
    return fn();
  } finally {
    if (prototype.then === noting) prototype.then = then;
    for (const promise of loose) pageContext.run(contexts, () => promise, false).catch(() => {});
  }
}

/** Vitest has the source maps of its test files. */
function original(place: Place): Place {
  const frame = `    at ${place.file}:${place.line}:${place.column}`;
  return placeOf(workerState()?.onFilterStackTrace?.(frame) ?? '') ?? place;
}

export function equipForVitest(): void {
  Object.assign(extras, { hideOwnFrames, original, rememberValues });
  followTimers();
}
