// Fails the run from a worker of `jasmine --parallel`, whose exit code Jasmine ignores.

import { host } from '../../soft/host';
import { isMainScript } from '../internals';
import { type FindNet, messageNet } from '../net';

export const isWorker = isMainScript(/\/jasmine\/bin\/worker\.js$/);

export const jasmineNet: FindNet = (net) => {
  if (!isWorker || !process.send) return undefined;
  return messageNet<{ type?: string }>(net, {
    channel: process,
    method: 'send',
    begins: ({ type }) => type === 'runSpecFile',
    ends: ({ type }) => type === 'specFileDone',
    report({ message }, send) {
      if (process.connected) send({ type: 'uncaughtException', error: { message } });
      else host.show(message);
    },
  });
};
