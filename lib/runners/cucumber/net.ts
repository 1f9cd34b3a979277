// Fails the run from a worker thread of cucumber 13, which is stopped without an exit.

import type { MessagePort } from 'node:worker_threads';
import { builtin } from '../../builtin';
import { propertyOf } from '../../errors';
import { host } from '../../soft/host';
import { type FindNet, messageNet } from '../net';

export const cucumberNet: FindNet = (net) => {
  if (!process.env.CUCUMBER_WORKER_ID) return undefined;
  const data: unknown =
    builtin<typeof import('node:worker_threads')>('node:worker_threads').workerData;
  const port = propertyOf(data, 'port') as MessagePort | undefined;
  if (!port || !propertyOf(data, 'supportCodeCoordinates')) return undefined;
  // Loaded in the middle of a command, we cannot know that it is not the last.
  let mayBeLast = true;
  return messageNet<{ type?: string; success?: boolean }>(net, {
    channel: port,
    method: 'postMessage',
    begins({ type }) {
      mayBeLast = type === 'AFTERALL_HOOKS';
      return true;
    },
    ends: ({ type }) => type === 'FINISHED' && mayBeLast,
    report(error, _send, ending) {
      host.show(error.message);
      if (ending) ending.success = false;
    },
  });
};
