// The fallback for a worker process of `jasmine --parallel`, whose exit code Jasmine ignores.

import { platform } from '../../soft/platform';
import { isMainScript } from '../runner-access';
import { type FallbackFactory, messageFallback } from '../fallback';
import {
  isFileEnd,
  isFileStart,
  runErrorMessage,
  WORKER_SCRIPT,
  type WorkerMessage,
} from './internals';

export const isWorker = isMainScript(WORKER_SCRIPT);

export const jasmineFallback: FallbackFactory = (unreported) => {
  if (!isWorker || !process.send) return undefined;
  return messageFallback<WorkerMessage>(unreported, {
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
