// The parts of `group` and `each` that note a group on an error that is thrown in it. Neither of
// them calls the user's function from here, because each stack frame of ours pushes one of the
// user's past `Error.stackTraceLimit`.

import type { Context } from './context';
import { noteThrow } from './labels';
import { platform } from './platform';

export const withGroup = (outer: Context, label: string): Context => ({
  ...outer,
  groups: [...outer.groups, label],
});

export function rethrowFrom({ groups, scope }: Context, error: unknown): never {
  noteThrow(error, groups, scope.isRoot);
  throw error;
}

/**
 * Returns the result of a group's function. For a promise it returns another, because a handler on
 * the first would keep Node from reporting a rejection that nobody handles.
 */
export function watchForRejection<T>(context: Context, result: T): T {
  // A subclass of `Promise`, like any other thenable, may be lazy or have methods that we would
  // lose.
  if (!platform.isPromise(result) || result.constructor?.name !== 'Promise') return result;
  const watched = result.then(undefined, (error) => rethrowFrom(context, error));
  // The promise of a farm's call has a method of its own, `UNSTABLE_onCustomMessage`.
  for (const key of Object.keys(result)) Reflect.set(watched, key, Reflect.get(result, key));
  return watched as T;
}
