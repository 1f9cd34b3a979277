// A worker's soft failures join the scope of the code that made the call.

import { propertyOf } from '../../errors';
import type { Context } from '../../soft/context';
import type { Call } from './call';

/** Loaded at the first failure, which most farms never have. */
const soft = (): typeof import('../../node/recorder') =>
  require('../../node/recorder') as typeof import('../../node/recorder');

function record(failure: unknown, origin: Context): void {
  const groups = [...origin.groups, ...(propertyOf(failure, 'groups') as string[])];
  soft().recorder.record(propertyOf(failure, 'error'), { ...origin, groups });
}

/** `failure` is what `encodeFailure` wrote. A call with no origin was made with no scope in use. */
export function recordCallFailure(failure: unknown, call: Call | undefined): void {
  if (call?.origin?.mode === 'hard') call.reject(propertyOf(failure, 'error'));
  else record(failure, call?.origin ?? soft().recorder.root);
}

/** One from between calls has no scope to go to. */
export function recordUnattributedFailure(failure: unknown): void {
  const origin = soft().recorder.open();
  origin.scope.close();
  record(failure, origin);
}
