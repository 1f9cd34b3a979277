// Fails the run from a worker thread of cucumber 13, which is stopped without an exit.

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
  // Loaded in the middle of a command, we cannot know that it is not the last.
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
