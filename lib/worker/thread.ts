// The entry of a worker thread.

import { parentPort, receiveMessageOnPort, type TransferListItem } from 'node:worker_threads';
import {
  isCustomMessage,
  PRINT_AHEAD,
  printCost,
  type Printed,
  type ThreadStart,
} from './protocol';
import { Server } from './server';
import { onFirstUse } from './stdio';

const parent = parentPort!;

function serve(start: ThreadStart): void {
  const { bell, cargo, unread } = start;
  process.env.JEST_WORKER_ID = String(start.worker + 1);

  const print = (printed: Printed): void => {
    const cost = printCost(printed[1]);
    let ahead = Atomics.add(unread, 0, cost) + cost;
    bell.postMessage(printed);
    if (ahead <= 2 * PRINT_AHEAD) return;
    while ((ahead = Atomics.load(unread, 0)) > PRINT_AHEAD) Atomics.wait(unread, 0, ahead);
  };

  // Node holds a thread's output back until the parent asks, and loses it if the thread ends first.
  for (const name of start.piped) {
    onFirstUse(name, (stream) => {
      stream._writev = (chunks, done) => {
        for (const { chunk, encoding } of chunks as { chunk: string; encoding: BufferEncoding }[]) {
          const plain = typeof chunk === 'string' && encoding === 'utf8';
          const data = plain ? chunk : new Uint8Array(Buffer.from(chunk, encoding));
          print([name, data]);
        }
        done();
      };
    });
  }

  let ahead: { message: unknown } | undefined;
  const server = new Server(start, {
    ring: () => bell.postMessage(null),
    letGo: () => bell.unref(),
    carry: (values) => cargo.postMessage(values),
    takeCarried() {
      // The parent posts them just after it offers the call, without yielding in between.
      for (;;) {
        const received = ahead ?? receiveMessageOnPort(cargo);
        ahead = received && receiveMessageOnPort(cargo);
        if (received?.message && ahead?.message !== null) return received.message as unknown[];
      }
    },
  });
  bell.on('message', () => server.onBell());

  const post = parent.postMessage.bind(parent);
  parent.postMessage = (message: unknown, transfer?: readonly TransferListItem[]): void => {
    if (isCustomMessage(message)) server.sendCustom(message[1]);
    else post(message, transfer);
  };

  server.run();
}

const first = receiveMessageOnPort(parent);
if (first) serve(first.message as ThreadStart);
else parent.once('message', serve);
