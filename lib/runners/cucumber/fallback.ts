// The fallback for a worker thread of `cucumber-js --parallel` in version 13. The parent terminates
// such a thread, so no exit handler runs there.

import { platform } from '../../soft/platform';
import { type FallbackFactory, messageFallback } from '../fallback';
import {
  findWorkerPort,
  isLastCommand,
  isReplyToCommand,
  markReplyFailed,
  type WorkerMessage,
} from './internals';

export const cucumberFallback: FallbackFactory = (unreported) => {
  const port = findWorkerPort();
  if (!port) return undefined;
  // The parent sends commands, and failures are reported with the reply to the last one. This
  // starts as true because the package may be loaded in the middle of that command.
  let mayBeLast = true;
  return messageFallback<WorkerMessage>(unreported, {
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
