// The entry of a worker process.

import type { Socket } from 'node:net';
import { native } from '../native';
import { after, nextTick, setImmediate } from '../timers';
import { isCustomMessage, isDescriptor, type ProcessInit } from './protocol';
import { CallLoop } from './call-loop';
import { onFirstUse } from './stdio';

const { writeSync } = require('node:fs') as typeof import('node:fs');
const WAKEUP_BYTE = Buffer.alloc(1);
/** Less than the time after which the supervisor kills an orphan, so that `exit` listeners run. */
const DISCONNECT_GRACE_MS = 200;
const exit = process.exit.bind(process);

const init = JSON.parse(process.argv.pop()!) as ProcessInit;
native().dieWithParent(init.lifeline);

// Output then survives a sudden exit, and cannot pile up here.
for (const name of init.piped) {
  onFirstUse(name, (stream) => {
    const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
    handle?.setBlocking?.(true);
  });
}

let socket: Socket | undefined;

/** Loading `net` takes milliseconds, for which the first call need not wait. */
function wakeupSocket(): Socket {
  if (socket) return socket;
  const { connect, Socket } = require('node:net') as typeof import('node:net');
  const onread = { buffer: Buffer.alloc(64), callback: () => (loop.onWakeup(), true) };
  socket = isDescriptor(init.wakeupPipe)
    ? new Socket({ fd: Number(init.wakeupPipe), onread } as ConstructorParameters<typeof Socket>[0])
    : connect({ path: init.wakeupPipe, onread }, onread.callback);
  return socket.on('error', onParentGone).on('end', onParentGone);
}

/** The parent is gone. Listeners for `disconnect` get a moment to clean up. */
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
  wake() {
    try {
      writeSync(init.parentWakeupFd, WAKEUP_BYTE);
    } catch {
      // The parent has rings enough, or is gone.
    }
  },
  unref: () => void wakeupSocket().unref(),
  postPortValues: () => {},
  takePortValues: () => [],
});

// Node's own channel is opened only if `forkOptions.stdio` asks for it: it costs a worker a tenth
// of its start. Code that finds its parent through `process.send` gets this in its place.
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
