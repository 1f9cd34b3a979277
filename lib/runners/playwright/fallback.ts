// The fallback for a worker process of Playwright Test, whose exit code Playwright ignores.

import { isMainScript } from '../runner-access';
import { type FallbackFactory, messageFallback } from '../fallback';
import {
  isGroupEnd,
  isGroupStart,
  runErrorMessage,
  WORKER_SCRIPT,
  type WorkerMessage,
} from './internals';

export const isWorker = isMainScript(WORKER_SCRIPT);

export const playwrightFallback: FallbackFactory = (unreported) => {
  // Playwright sets TEST_WORKER_INDEX only in a process that runs tests, and not in one that only
  // loads them.
  if (!isWorker || !process.env.TEST_WORKER_INDEX || !process.send) return undefined;
  return messageFallback<WorkerMessage>(unreported, {
    channel: process,
    method: 'send',
    startsTests: isGroupStart,
    endsTests: isGroupEnd,
    // The error must belong to no test, because a test that passes on a retry does not fail the
    // run.
    report: (error, send) => send(runErrorMessage(error)),
  });
};
