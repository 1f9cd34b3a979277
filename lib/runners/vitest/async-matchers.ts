// Keeps Vitest from reporting a failed async matcher that a soft check has recorded already.

import { platform } from '../../soft/platform';
import { wasRecorded } from '../../soft/recognise';
import { defineHiddenMethod } from '../runner-access';
import type { Task } from './internals';

/**
 * After a test's body, Vitest iterates over `test.promises`, waits for each async matcher, and
 * fails the test with their errors. This function replaces that iterator with one whose promises
 * do not reject with a recorded error, which would otherwise be shown twice.
 */
export function ignoreRecordedRejections(test: Task): void {
  const promises = (test.promises ??= []);
  const isReplaced = Object.hasOwn(promises, Symbol.iterator);
  if (isReplaced) return;
  const throwUnlessRecorded = async (error: unknown): Promise<void> => {
    // The soft check's own handler for this rejection may not have run yet.
    await platform.nextTurn();
    if (!wasRecorded(error)) throw error;
  };
  defineHiddenMethod(promises, Symbol.iterator, () =>
    promises.map((promise) => promise.catch(throwUnlessRecorded)).values(),
  );
}
