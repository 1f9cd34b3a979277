// Records the soft failures that a worker sends. Each joins the scope of the code that made the
// call, which is the call's `origin`.

import { messageOf, propertyOf } from '../../errors';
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

/** How often each failure of a call has been sent: in its present run, and at most in any run. */
interface FailureCounts {
  run: object | undefined;
  inRun: Map<string, number>;
  inAnyRun: Map<string, number>;
}

const failureCounts = new WeakMap<Call, FailureCounts>();

/**
 * Returns whether an earlier run of the call has sent the same failure, before its worker died. The
 * failures of such a run are not dropped, because a retry need not meet them again.
 *
 * @param run Identifies the run, as the handle of its worker does.
 */
export function isRepeatedByRetry(failure: unknown, call: Call, run: object | undefined): boolean {
  let counts = failureCounts.get(call);
  if (!counts || counts.run !== run)
    failureCounts.set(
      call,
      (counts = { run, inRun: new Map(), inAnyRun: counts?.inAnyRun ?? new Map() }),
    );
  const key = `${String(propertyOf(failure, 'groups'))} ${messageOf(propertyOf(failure, 'error'))}`;
  const count = (counts.inRun.get(key) ?? 0) + 1;
  counts.inRun.set(key, count);
  if (count <= (counts.inAnyRun.get(key) ?? 0)) return true;
  counts.inAnyRun.set(key, count);
  return false;
}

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
