// Records the soft failures that a worker sends. Each joins the scope of the code that made the
// call, which is the call's `origin`.

import { propertyOf } from '../../errors';
import type { Context } from '../../soft/context';
import type { Call } from './call';

/** Loads soft assertions at the first failure, which most farms never have. */
const soft = (): typeof import('../../node/recorder') =>
  require('../../node/recorder') as typeof import('../../node/recorder');

/** Loading reads files, and fails while the process has no descriptor to spare. */
function canLoadSoft(): boolean {
  try {
    return Boolean(soft());
  } catch {
    return false;
  }
}

const originOf = (call: Call | undefined): Context => call?.origin ?? soft().recorder.root;

function record(failure: unknown, origin: Context): void {
  const groups = [...origin.groups, ...(propertyOf(failure, 'groups') as string[])];
  const hard = propertyOf(failure, 'hard') === true;
  void soft().recorder.record(propertyOf(failure, 'error'), { ...origin, groups }, { hard });
}

/**
 * Records a failure of `call`, or rejects the call with it if the call was made inside `hard` or
 * the failure cannot be recorded.
 *
 * `failure` is the decoded form of what `encodeFailure` wrote. A call has no `origin` if it was
 * made before soft assertions were loaded, and its failures then go to the root scope.
 */
export function recordCallFailure(failure: unknown, call: Call | undefined): void {
  if (call && (call.origin?.mode === 'hard' || !canLoadSoft()))
    call.reject(propertyOf(failure, 'error'));
  else if (call?.callerContext)
    call.callerContext.runInAsyncScope(record, undefined, failure, originOf(call));
  else record(failure, originOf(call));
}

/**
 * Records a failure that happened between calls. It goes to a scope that has already closed, so it
 * fails the run, and never a test.
 */
export function recordUnattributedFailure(failure: unknown): void {
  if (!canLoadSoft()) throw propertyOf(failure, 'error');
  const origin = soft().recorder.open();
  origin.scope.close();
  record(failure, origin);
}
