// Fails the run from a worker of Playwright Test, whose exit code Playwright ignores.

import { isMainScript } from '../runner-access';
import { type FallbackFactory, messageFallback } from '../fallback';

export interface Message {
  method?: string;
  params?: { method?: string };
}

export const isWorker = isMainScript(
  /\/playwright\/lib\/(worker\/workerProcessEntry|common\/process)\.js$/,
);

export const playwrightFallback: FallbackFactory = (unreported) => {
  if (!isWorker || !process.env.TEST_WORKER_INDEX || !process.send) return undefined;
  return messageFallback<Message>(unreported, {
    channel: process,
    method: 'send',
    startsTests: ({ params }) => params?.method === 'runTestGroup',
    endsTests: ({ params }) => params?.method === 'done',
    // This event fails the run, and is no test's error, which a retry could undo.
    report({ message, stack }, send) {
      const event = { method: 'teardownErrors', params: { fatalErrors: [{ message, stack }] } };
      send({ method: '__dispatch__', params: event });
    },
  });
};
