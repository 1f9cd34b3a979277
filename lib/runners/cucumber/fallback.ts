// Fails the run from a worker thread of cucumber 13, which is stopped without an exit.

import type { MessagePort } from 'node:worker_threads';
import { builtin } from '../../builtin';
import { propertyOf } from '../../errors';
import { platform } from '../../soft/platform';
import { type FallbackFactory, messageFallback } from '../fallback';

export const cucumberFallback: FallbackFactory = (unreported) => {
  if (!process.env.CUCUMBER_WORKER_ID) return undefined;
  const data: unknown =
    builtin<typeof import('node:worker_threads')>('node:worker_threads').workerData;
  const port = propertyOf(data, 'port') as MessagePort | undefined;
  if (!port || !propertyOf(data, 'supportCodeCoordinates')) return undefined;
  // Loaded in the middle of a command, we cannot know that it is not the last.
  let mayBeLast = true;
  return messageFallback<{ type?: string; success?: boolean }>(unreported, {
    channel: port,
    method: 'postMessage',
    startsTests({ type }) {
      mayBeLast = type === 'AFTERALL_HOOKS';
      return true;
    },
    endsTests: ({ type }) => type === 'FINISHED' && mayBeLast,
    report(error, _send, endMessage) {
      platform.printMessage(error.message);
      if (endMessage) endMessage.success = false;
    },
  });
};
