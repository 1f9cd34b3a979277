// The entry of a worker process.

import { Socket } from 'node:net';
import { native } from '../native';
import { nextTick } from '../timers';
import { isCustomMessage, type ProcessStart } from './protocol';
import { Server } from './server';
import { onFirstUse } from './stdio';

const start = JSON.parse(process.argv.pop()!) as ProcessStart;
native().dieWithParent(start.lifeline);

// Output then survives a sudden exit, and cannot pile up here. The parent always reads it.
for (const name of start.piped) {
  onFirstUse(name, (stream) => {
    (stream as { _handle?: { setBlocking?(blocking: boolean): void } })._handle?.setBlocking?.(true);
  });
}

const RING = Buffer.alloc(1);
const exit = process.exit.bind(process);
const onread = { buffer: Buffer.alloc(64), callback: () => server.onBell() };
const bell = new Socket({ fd: start.bell, onread } as ConstructorParameters<typeof Socket>[0]);
bell.on('error', () => exit(1)).on('end', () => exit(1));

const server: Server = new Server(start, {
  ring: () => void bell.write(RING),
  letGo: () => void bell.unref(),
  carry: () => {},
  takeCarried: () => [],
});

const send = process.send!.bind(process) as (...args: unknown[]) => boolean;
process.send = (message: unknown, ...rest: unknown[]): boolean => {
  if (!isCustomMessage(message)) return send(message, ...rest);
  server.sendCustom(message[1]);
  const callback = rest.at(-1);
  if (typeof callback === 'function') nextTick(() => void callback(null));
  return true;
};

server.run();
