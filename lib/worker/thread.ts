// The entry of a worker thread.

import {
  MessagePort,
  parentPort,
  receiveMessageOnPort,
  type TransferListItem,
} from 'node:worker_threads';
import { native } from '../native';
import { isCustomMessage, Ring, type ThreadStart } from './protocol';
import { Server } from './server';
import { onFirstUse } from './stdio';

const parent = parentPort!;

function serve(start: ThreadStart): void {
  const { bell, cargo } = start;
  const { print, setExitCode, takeSeat } = native();
  const seat = takeSeat(start.ticket);
  if (!seat) process.exit(1);
  process.env.JEST_WORKER_ID = String(start.worker + 1);

  // For a parent that is blocked. `process.exit` ends in `reallyExit`, after all listeners.
  process.on('exit', (code) => setExitCode(seat, Number(code)));
  const reallyExit = Reflect.get(process, 'reallyExit') as (code: number) => never;
  Reflect.set(process, 'reallyExit', (code: number) => {
    setExitCode(seat, Number(code));
    reallyExit.call(process, code);
  });

  // Node holds a thread's output back until the parent asks, and loses it if the thread ends first.
  for (const name of start.piped) {
    onFirstUse(name, (stream) => {
      stream._writev = (chunks, done) => {
        for (const { chunk, encoding } of chunks as {
          chunk: string | Buffer;
          encoding: BufferEncoding;
        }[]) {
          const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
          if (print(seat, Number(name === 'stderr'), bytes)) bell.postMessage(Ring.Output);
        }
        done();
      };
    });
  }

  let ahead: { message: unknown } | undefined;
  const server = new Server(start, {
    ring: () => bell.postMessage(Ring.Frames),
    letGo: () => bell.unref(),
    carry: (values) => cargo.postMessage(values),
    takePortValues() {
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

// Deno's `parentPort` is no MessagePort.
const first = parent instanceof MessagePort && receiveMessageOnPort(parent);
if (first) serve(first.message as ThreadStart);
else parent.once('message', serve);
