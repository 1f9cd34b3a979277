// The fallback for a worker process of `jasmine --parallel`, whose exit code Jasmine ignores.

import { platform } from '../../soft/platform';
import { isMainScript } from '../runner-access';
import { checkedMessageFallback, type FallbackFactory } from '../fallback';
import { packageFolderOf } from '../runner-package';
import {
  isFileEnd,
  isFileStart,
  runErrorMessage,
  WORKER_CODE,
  WORKER_SCRIPT,
  type WorkerMessage,
} from './internals';

const CHECK = { runner: 'Jasmine', packageName: 'jasmine', workerCode: WORKER_CODE };

/** Jasmine sets no environment variable in a worker. */
export const isWorker =
  Boolean(process.send) && (isMainScript(WORKER_SCRIPT) || Boolean(packageFolderOf('jasmine')));

export const jasmineFallback: FallbackFactory = (unreported) => {
  if (!isWorker) return undefined;
  return checkedMessageFallback<WorkerMessage>(unreported, CHECK, {
    channel: process,
    method: 'send',
    startsTests: isFileStart,
    endsTests: isFileEnd,
    report({ message }, send) {
      if (process.connected) send(runErrorMessage(message));
      else platform.printMessage(message);
    },
  });
};
