// The fallback for a worker process of Playwright Test, whose exit code Playwright ignores.

import { isMainScript } from '../runner-access';
import { checkedMessageFallback, type FallbackFactory } from '../fallback';
import { packageFolderOf } from '../runner-package';
import {
  isGroupEnd,
  isGroupStart,
  runErrorMessage,
  WORKER_CODE,
  WORKER_SCRIPT,
  type WorkerMessage,
} from './internals';

const CHECK = { runner: 'Playwright', packageName: 'playwright', workerCode: WORKER_CODE };

/** Whether the main script is one that we know as a worker's. */
export const isWorker = isMainScript(WORKER_SCRIPT);

/**
 * Whether this process runs tests for Playwright, even if its script has a new name. Playwright
 * does not set TEST_WORKER_INDEX in a process that only loads them.
 */
export const runsTests = (): boolean =>
  Boolean(process.env.TEST_WORKER_INDEX && process.send) &&
  (isWorker || Boolean(packageFolderOf('playwright')));

export const playwrightFallback: FallbackFactory = (unreported) => {
  if (!runsTests()) return undefined;
  return checkedMessageFallback<WorkerMessage>(unreported, CHECK, {
    channel: process,
    method: 'send',
    startsTests: isGroupStart,
    endsTests: isGroupEnd,
    // The error must belong to no test, because a test that passes on a retry does not fail the
    // run.
    report: (error, send) => send(runErrorMessage(error)),
  });
};
