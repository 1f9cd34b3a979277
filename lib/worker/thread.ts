// The entry of a worker thread.

import {
  MessagePort,
  parentPort,
  receiveMessageOnPort,
  type TransferListItem,
} from 'node:worker_threads';
import { native } from '../native';
import { isCustomMessage, WakeReason, type ThreadInit } from './protocol';
import { CallLoop } from './call-loop';
import { onFirstUse } from './stdio';

const parent = parentPort!;

function serve(init: ThreadInit): void {
  const { wakeupPort, payloadPort } = init;
  const { writeOutput, setExitCode, registerThread } = native();
  const registration = registerThread(init.registrationId);
  if (!registration) process.exit(1);
  process.env.JEST_WORKER_ID = String(init.worker + 1);

  // For a parent that is blocked. `process.exit` ends in `reallyExit`, after all listeners.
  process.on('exit', (code) => setExitCode(registration, Number(code)));
  const reallyExit = Reflect.get(process, 'reallyExit') as (code: number) => never;
  Reflect.set(process, 'reallyExit', (code: number) => {
    setExitCode(registration, Number(code));
    reallyExit.call(process, code);
  });

  // Node holds a thread's output back until the parent asks, and loses it if the thread ends first.
  for (const name of init.piped) {
    onFirstUse(name, (stream) => {
      stream._writev = (chunks, done) => {
        for (const { chunk, encoding } of chunks as {
          chunk: string | Buffer;
          encoding: BufferEncoding;
        }[]) {
          const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
          if (writeOutput(registration, Number(name === 'stderr'), bytes))
            wakeupPort.postMessage(WakeReason.Output);
        }
        done();
      };
    });
  }

  let lookahead: { message: unknown } | undefined;
  const loop = new CallLoop(init, {
    wake: () => wakeupPort.postMessage(WakeReason.Frames),
    unref: () => wakeupPort.unref(),
    postPortValues: (values) => payloadPort.postMessage(values),
    takePortValues() {
      // The parent posts them just after it offers the call, without yielding in between.
      for (;;) {
        const received = lookahead ?? receiveMessageOnPort(payloadPort);
        lookahead = received && receiveMessageOnPort(payloadPort);
        if (received?.message && lookahead?.message !== null) return received.message as unknown[];
      }
    },
  });
  wakeupPort.on('message', () => loop.onWakeup());

  const post = parent.postMessage.bind(parent);
  parent.postMessage = (message: unknown, transfer?: readonly TransferListItem[]): void => {
    if (isCustomMessage(message)) loop.sendCustom(message[1]);
    else post(message, transfer);
  };

  loop.run();
}

// Deno's `parentPort` is no MessagePort.
const first = parent instanceof MessagePort && receiveMessageOnPort(parent);
if (first) serve(first.message as ThreadInit);
else parent.once('message', serve);
