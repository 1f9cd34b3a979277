// The entry point of a worker thread. It connects the call loop to the parent's MessagePorts.

import { MessagePort, parentPort, receiveMessageOnPort } from 'node:worker_threads';
import { isShared } from '../codec/intrinsics';
import { PayloadReader, postPayload } from '../codec/port-payload';
import { native } from '../native';
import { suspendRefs } from '../other-work';
import { isCustomMessage, WakeReason, type ThreadInit } from './protocol';
import { CallLoop } from './call-loop';
import { onFirstUse } from './stdio';

const parent = parentPort!;

function serve(init: ThreadInit): void {
  const { wakeupPort, payloadPort } = init;
  const { writeOutput, setExitCode, registerThread } = native();
  const registration = registerThread(init.registrationId);
  // The registration is the state that this thread shares with the supervisor (see
  // src/supervisor/thread.rs). There is none if the parent already counts this thread as dead.
  if (!registration) process.exit(1);
  process.env.JEST_WORKER_ID = String(init.worker + 1);

  // A blocked parent cannot get the exit code from Node, so the addon records it. An `exit`
  // listener may still change the code. `process.exit` passes the final one to the undocumented
  // `reallyExit` (lib/internal/process/per_thread.js in Node 20 to 26).
  process.on('exit', (code) => setExitCode(registration, Number(code)));
  const reallyExit = Reflect.get(process, 'reallyExit') as (code: number) => never;
  Reflect.set(process, 'reallyExit', (code: number) => {
    setExitCode(registration, Number(code));
    reallyExit.call(process, code);
  });

  // Node finishes a thread's write only when the parent's event loop asks for more, and later
  // writes are lost if the thread ends first. So output goes straight to the addon. See
  // `WritableWorkerStdio`:
  // https://github.com/nodejs/node/blob/036ff05bfeefbb1ba02b9aefd35c0964260104d5/lib/internal/worker/io.js
  for (const name of init.piped) {
    onFirstUse(name, (stream) => {
      stream._writev = (chunks, done) => {
        for (const { chunk, encoding } of chunks as {
          chunk: string | Buffer;
          encoding: BufferEncoding;
        }[]) {
          let bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
          // Copy shared memory, which another thread could change while the addon reads it.
          if (isShared(bytes)) bytes = Buffer.from(bytes);
          // Stream 0 is stdout, and 1 is stderr. The result says whether the parent must be woken.
          if (writeOutput(registration, Number(name === 'stderr'), bytes))
            wakeupPort.postMessage(WakeReason.Output);
        }
        done();
      };
    });
  }

  const payloads = new PayloadReader(payloadPort);
  const loop = new CallLoop(init, {
    wake: () => wakeupPort.postMessage(WakeReason.Frames),
    unref: () => wakeupPort.unref(),
    suspendKeepAlive: () => suspendRefs([wakeupPort]),
    postPayload: (payload) => postPayload(payloadPort, payload),
    takePayload(id, isReply) {
      // The parent posts the payload right after it offers the call, so this loop spins only
      // briefly.
      for (;;) {
        const payload = payloads.take(id, isReply);
        if (payload) return payload;
      }
    },
  });
  wakeupPort.on('message', () => loop.onWakeup());

  // jest-worker's `messageParent` posts on `parentPort`, and its messages must reach the caller of
  // the running call.
  const post = parent.postMessage.bind(parent);
  parent.postMessage = (...[message, transfer]: Parameters<typeof post>): void => {
    if (isCustomMessage(message)) loop.sendCustom(message[1]);
    else post(message, transfer);
  };

  loop.run();
}

// Reading the first message directly saves a turn of the event loop. Deno's `parentPort` is not a
// MessagePort, so that is not possible there.
const first = parent instanceof MessagePort && receiveMessageOnPort(parent);
if (first) serve(first.message as ThreadInit);
else parent.once('message', serve);
