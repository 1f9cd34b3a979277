// Fails the run from a worker of `jasmine --parallel`, whose exit code Jasmine ignores.

import { platform } from '../../soft/platform';
import { isMainScript } from '../runner-access';
import { type FallbackFactory, messageFallback } from '../fallback';

export const isWorker = isMainScript(/\/jasmine\/bin\/worker\.js$/);

export const jasmineFallback: FallbackFactory = (unreported) => {
  if (!isWorker || !process.send) return undefined;
  return messageFallback<{ type?: string }>(unreported, {
    channel: process,
    method: 'send',
    startsTests: ({ type }) => type === 'runSpecFile',
    endsTests: ({ type }) => type === 'specFileDone',
    report({ message }, send) {
      if (process.connected) send({ type: 'uncaughtException', error: { message } });
      else platform.printMessage(message);
    },
  });
};
