// The fallback for Vitest. It must work with no setup file, and so with no hooks. It fails the
// running file through that file's `Task`. Between files it reports an unhandled error.

import { errorWithoutFrames } from '../../soft/stand-in';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { handOverFailedText, interceptWrites } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { ignoreRecordedRejections } from './async-matchers';
import {
  currentTask,
  IS_SKIPPED,
  reportUnhandledError,
  type Result,
  type Task,
  workerState,
} from './internals';

/** The files and tests whose `result` is intercepted already. */
const watched = new WeakSet<Task>();
const isOver = (state: string | undefined): boolean => /^(pass|fail|skip|todo)$/.test(state ?? '');
const serialized = ({ name, message, stack }: Error): object => ({ name, message, stack });

export const vitestFallback: FallbackFactory = (unreported) => {
  if (!workerState()) return undefined;
  return () => {
    const current = currentTask();
    const file = current?.file ?? current;
    if (file && !isOver(file.result?.state)) {
      reportAtFileEnd(file, unreported);
      if (current!.type === 'test' && !unreported.isEmpty) keepErrorsAfterSkip(current!);
    } else {
      const error = unreported.takeAsError('unscoped');
      if (error) void reportBetweenFiles(error);
    }
    return true;
  };
};

/** If Vitest has no such call, this rejects, and Vitest fails the run for an unhandled rejection. */
async function reportBetweenFiles(error: Error): Promise<void> {
  try {
    await reportUnhandledError(serialized(error), 'Soft Assertion');
  } catch {
    throw errorWithoutFrames(handOverFailedText('Vitest', 'call for an unhandled error', error));
  }
}

/**
 * Adds all unreported failures to the file's result when Vitest gives that result a final state.
 */
function reportAtFileEnd(file: Task, unreported: UnreportedFailures): void {
  if (watched.has(file)) return;
  watched.add(file);
  const watch = (result: Result | undefined): Result | undefined => {
    if (!result) return result;
    const finalState = (state: string): string => {
      const error = isOver(state) ? unreported.takeAsError() : undefined;
      if (!error) return state;
      (result.errors ??= []).push(serialized(error));
      return 'fail';
    };
    interceptWrites(result, 'state', finalState);
    // An earlier release of this package, if it is loaded too, replaces our setter of `state`. So
    // `finalState` runs again when Vitest sets `duration`, which follows the final state.
    interceptWrites(result, 'duration', (duration) => {
      result.state = finalState(result.state);
      return duration;
    });
    // A file that is skipped, or fails to load, gets a result whose state is final already.
    // Assigning the state again passes it through `finalState`.
    result.state = `${result.state}`;
    return result;
  };
  watch(file.result);
  interceptWrites(file, 'result', watch);
}

/**
 * Vitest gives a skipped test a new result, which lacks the error that `flush` threw in the test's
 * `afterEach`. This function keeps that error, and the failed state.
 */
function keepErrorsAfterSkip(test: Task): void {
  if (watched.has(test)) return;
  watched.add(test);
  ignoreRecordedRejections(test);
  interceptWrites(test, 'result', (next) => {
    const errors = test.result?.errors;
    if (next?.state !== 'skip' || test.result?.state !== 'fail' || !errors?.length) return next;
    test.mode = 'run';
    return { ...next, state: 'fail', [IS_SKIPPED]: false, errors };
  });
}
