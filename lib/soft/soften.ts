// The function that code from the soft-by-default plugins (lib/transform) calls. attempt.ts makes it
// global.

import { messageOf, propertyOf } from '../errors';
import { defaultRecorder as recorder } from './recorder';

const sink = recorder.createSink();
/**
 * A throwing check may be the only exit from a loop, so rewritten checks throw again once their
 * scope holds this many failures.
 */
const MAX_SOFTENED_FAILURES = 1000;
/**
 * Matches the message of a check that awaited its argument, as `resolves` does, when that argument
 * has rejected. The forms are Jest's, Vitest's and chai-as-promised's, and each may follow the
 * user's own message.
 */
const ARGUMENT_REJECTED =
  /^Received promise rejected instead of resolved$|(^|: )promise rejected "[^]*" instead of resolving$|(^|: )expected promise to be fulfilled but it was rejected with /m;
/** Vitest 3 throws an error with this message when a poll times out. From 4, that is the `cause`. */
const POLL_TIMED_OUT = 'Matcher did not succeed in time.';

/** Whether `error` ends an `expect.poll` or `expect.element`, whose last try may throw anything. */
const isPollTimeout = (error: unknown): boolean =>
  [error, propertyOf(error, 'cause')].some((it) => propertyOf(it, 'message') === POLL_TIMED_OUT);

/**
 * Records the error of a check that a plugin has rewritten. Returns false when the check cannot be
 * soft, and the rewritten code then throws the error. While `onFailure` listeners are running, it
 * returns a promise of true, which the code around an awaited check awaits.
 */
export function soften(error: unknown): boolean | Promise<true> {
  const { scope, mode } = recorder.current();
  const { attempt, nearestOpenScope } = scope;
  if (!attempt?.allowsSoftening || !nearestOpenScope || mode === 'hard') return false;
  if (nearestOpenScope.errors.length >= MAX_SOFTENED_FAILURES) return false;
  if (!recorder.recognises(error) && !isPollTimeout(error)) return false;
  // The work behind a rejected promise may be half done, as React's `act` is when a `findBy` query
  // times out. If the test went on, it could break later tests.
  if (ARGUMENT_REJECTED.test(messageOf(error))) return false;
  // The rest of the test runs on values that are known to be wrong, which no snapshot may keep.
  if (mode !== 'warn' && !attempt.stopSnapshotWrites()) return false;
  return sink.capture(error, /* isAlwaysFailure */ true)?.then(() => true as const) ?? true;
}
