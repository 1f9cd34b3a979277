// The entry point of a worker process. It connects the call loop to the parent's pipes.

import type { Socket } from 'node:net';
import { after, nextTick, setImmediate } from '../timers';
import { isCustomMessage, isDescriptor, type ProcessInit } from './protocol';
import { CallLoop } from './call-loop';
import { watchParent } from './lifeline';
import { ignoreSigint } from './sigint';
import { makeWritesBlock, onFirstUse } from './stdio';

const { writeSync } = require('node:fs') as typeof import('node:fs');
const WAKEUP_BYTE = Buffer.alloc(1);
/**
 * How long `disconnect` listeners get after the parent's death. It is less than the delay after
 * which src/supervisor/lifeline.rs kills this process, so that `exit` listeners still run.
 */
const DISCONNECT_GRACE_MS = 200;
const exit = process.exit.bind(process);

const init = JSON.parse(process.argv.pop()!) as ProcessInit;
watchParent(init);
ignoreSigint();

for (const name of init.piped) onFirstUse(name, makeWritesBlock);

let socket: Socket | undefined;

/**
 * Returns the socket on which the parent wakes this worker. It is opened only after the loop has
 * started, so that the first call does not wait for `net` to load.
 */
function wakeupSocket(): Socket {
  if (socket) return socket;
  const { connect, Socket } = require('node:net') as typeof import('node:net');
  const callback = (): boolean => {
    loop.onWakeup();
    return true; // False would pause the socket.
  };
  const onread = { buffer: Buffer.alloc(64), callback };
  // A wake-up that is sent before a named pipe has connected is lost, so `callback` also runs when
  // the pipe connects.
  socket = isDescriptor(init.wakeupPipe)
    ? new Socket({ fd: Number(init.wakeupPipe), onread } as ConstructorParameters<typeof Socket>[0])
    : connect({ path: init.wakeupPipe, onread }, onread.callback);
  return socket.on('error', onParentGone).on('end', onParentGone);
}

/** Exits, after emitting `disconnect` as Node does in a forked child whose parent has died. */
function onParentGone(): void {
  loop.halt();
  process.exitCode = 1;
  if (process.listenerCount('disconnect') === 0 && !ipcSend) exit();
  after(DISCONNECT_GRACE_MS, () => exit(), { ref: false });
  if (!process.connected) return;
  if (ipcSend) return process.disconnect();
  Object.assign(process, { connected: false });
  process.emit('disconnect');
}

const loop: CallLoop = new CallLoop(init, {
  wake: () => void writeSync(init.parentWakeupFd, WAKEUP_BYTE),
  unref: () => void wakeupSocket().unref(),
  // Only threads have port payloads.
  postPayload: () => {},
  takePayload: () => undefined,
});

// Node's IPC channel makes a worker take about 10% longer to start, so it is opened only if
// `forkOptions.stdio` asks for it. `process.send` must exist all the same, because jest-worker's
// `messageParent` calls it.
const ipcSend = process.send?.bind(process) as ((...args: unknown[]) => boolean) | undefined;
if (!ipcSend) Object.assign(process, { connected: true, disconnect() {} });
process.send = (message: unknown, ...rest: unknown[]): boolean => {
  if (isCustomMessage(message)) loop.sendCustom(message[1]);
  else if (ipcSend) return ipcSend(message, ...rest);
  const callback = rest.at(-1);
  if (typeof callback === 'function') nextTick(() => void callback(null));
  return true;
};

setImmediate(wakeupSocket);
loop.run();
