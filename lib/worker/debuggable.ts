// Gives a worker a debugger, for the variable `SOFT_ASSERT_INSPECT`. lib/farm/workers/debugged.ts
// is the parent's side.

import { FrameKind } from '../../binding';
import { builtin } from '../builtin';
import { encodeValue } from '../codec/messages';
import { after } from '../timers';
import type { Outbox } from './outbox';
import { HEARTBEAT_MS, type WorkerConfig } from './protocol';

const inspector = builtin<typeof import('node:inspector')>('node:inspector');

/** Opens a debugger on a free loopback port, unless the worker has one. */
function openDebugger(): void {
  if (inspector.url() !== undefined) return;
  inspector.open(0, '127.0.0.1');
  // Node would keep an exiting worker until its debugger had disconnected.
  process.on('exit', () => inspector.close());
}

/** The frame has the debugger's address, or an empty text while there is no debugger. */
function sendHeartbeat(outbox: Outbox, config: WorkerConfig): void {
  const address = encodeValue(config, inspector.url() ?? '', /* role */ '', /* method */ '');
  outbox.send(FrameKind.Heartbeat, address);
}

/**
 * Sends a heartbeat now and at intervals. A worker that is paused sends none, by which the parent
 * knows to wait for it.
 */
export function startHeartbeats(outbox: Outbox, config: WorkerConfig): void {
  if (config.inspect === 'open') openDebugger();
  const beat = (): void => {
    sendHeartbeat(outbox, config);
    after(HEARTBEAT_MS, beat, { ref: false });
  };
  beat();
}

/**
 * Blocks until a debugger has attached. The port is opened only now, because Node would not count a
 * debugger that had attached earlier, and would wait for ever.
 */
export function waitForDebugger(outbox: Outbox, config: WorkerConfig): void {
  openDebugger();
  sendHeartbeat(outbox, config);
  inspector.waitForDebugger();
}
