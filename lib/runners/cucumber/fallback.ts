// The fallback for a worker thread of `cucumber-js --parallel` in version 13. The parent terminates
// such a thread, so no exit handler runs there.

import { builtin } from '../../builtin';
import { platform } from '../../soft/platform';
import { checkedMessageFallback, type FallbackFactory } from '../fallback';
import { lastResort } from '../last-resort';
import { packageFolderOf } from '../runner-package';
import {
  isLastCommand,
  isReplyToCommand,
  markReplyFailed,
  WORKER_CODE,
  type WorkerMessage,
  workerPortIn,
} from './internals';

const CHECK = { runner: 'cucumber', packageName: '@cucumber/cucumber', workerCode: WORKER_CODE };

export const cucumberFallback: FallbackFactory = (unreported) => {
  if (!process.env.CUCUMBER_WORKER_ID) return undefined;
  const { isMainThread, workerData } =
    builtin<typeof import('node:worker_threads')>('node:worker_threads');
  // The workers of version 12 are processes, and their exit codes count.
  if (isMainThread) return undefined;
  const port = workerPortIn(workerData);
  if (!port) {
    if (!packageFolderOf(CHECK.packageName)) return undefined;
    return lastResort(unreported, CHECK.runner, () => "port that we know in a worker's data");
  }
  // The parent sends commands, and failures are reported with the reply to the last one. This
  // starts as true because the package may be loaded in the middle of that command.
  let mayBeLast = true;
  return checkedMessageFallback<WorkerMessage>(unreported, CHECK, {
    channel: port,
    method: 'postMessage',
    startsTests(command) {
      mayBeLast = isLastCommand(command);
      return true;
    },
    endsTests: (message) => isReplyToCommand(message) && mayBeLast,
    report(error, _send, endMessage) {
      platform.printMessage(error.message);
      if (endMessage) markReplyFailed(endMessage);
    },
  });
};
