// Adds the caller's frames to the stack of an error that comes from a worker, whose own frames show
// only the worker's side.

import { distPrefix } from '../../builtin';
import { propertyOf } from '../../errors';

/** The errors whose stacks have not been extended yet. */
const lackingCallSite = new WeakSet<object>();

/** Marks a value that a worker has thrown, or an error that the farm has made for one call. */
export function markAsLackingCallSite<T>(error: T): T {
  if (typeof propertyOf(error, 'stack') === 'string' && typeof error === 'object')
    lackingCallSite.add(error!);
  return error;
}

export function lacksCallSite(error: unknown): boolean {
  return lackingCallSite.has(error as object);
}

/**
 * Returns an object whose `stack` has the frames of the running code, below `above`. In a promise's
 * callback, V8 also lists the async functions that await that promise.
 */
export function captureFrames(above: (...args: never) => unknown = captureFrames): object {
  const trace = {};
  Error.captureStackTrace(trace, above);
  return trace;
}

/**
 * Appends the user's frames in `trace` to the error's stack, if the error still lacks them.
 *
 * @param withPackages Whether frames in node_modules count. They do not by default, so that a tool
 *   which was written for jest-worker prints the same errors as before.
 */
export function addCallSite(error: unknown, trace: object, withPackages = false): void {
  if (!lacksCallSite(error)) return;
  // A tool's `Error.prepareStackTrace` may throw, or return something that is no string.
  const stack = propertyOf(trace, 'stack');
  if (typeof stack !== 'string') return;
  const isUsers = (line: string): boolean =>
    /^\s+at .*\d\)?$/.test(line) &&
    !line.includes(distPrefix) &&
    (withPackages || !line.includes('node_modules')) &&
    !/[( ]node:|\(index \d/.test(line);
  const frames = stack.split('\n').filter(isUsers);
  if (frames.length === 0) return;
  lackingCallSite.delete(error as object);
  Reflect.set(error as object, 'stack', [propertyOf(error, 'stack'), ...frames].join('\n'));
}
