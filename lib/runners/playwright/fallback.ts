// Fails the run from a worker of Playwright Test, whose exit code Playwright ignores.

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
  if (!isWorker || !process.env.TEST_WORKER_INDEX || !process.send) return undefined;
  return messageFallback<WorkerMessage>(unreported, {
    channel: process,
    method: 'send',
    startsTests: isGroupStart,
    endsTests: isGroupEnd,
    // This event fails the run, and is no test's error, which a retry could undo.
    report: (error, send) => send(runErrorMessage(error)),
  });
};
