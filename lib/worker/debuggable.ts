// Gives a worker a debugger, for the variable `SOFT_ASSERT_INSPECT`. lib/farm/workers/debugged.ts
// is the parent's side.

import { FrameKind } from '../../binding';
import { builtin } from '../builtin';
import { encodeValue } from '../codec/messages';
import { after } from '../timers';
import type { Outbox } from './outbox';
import { HEARTBEAT_MS, type WorkerConfig } from './protocol';

const inspector = builtin<typeof import('node:inspector')>('node:inspector');

/**
 * Opens a debugger on a free loopback port, unless the worker has one, and sends its address now
 * and at intervals. A worker that is paused sends nothing, by which the parent knows to wait for
 * it.
 */
export function openDebugger(outbox: Outbox, config: WorkerConfig): void {
  if (inspector.url() === undefined) {
    inspector.open(0, '127.0.0.1');
    // Node would keep an exiting worker until its debugger had disconnected.
    process.on('exit', () => inspector.close());
  }
  const beat = (): void => {
    const address = encodeValue(config, inspector.url() ?? '', /* role */ '', /* method */ '');
    outbox.send(FrameKind.Heartbeat, address);
    after(HEARTBEAT_MS, beat, { ref: false });
  };
  beat();
}

/** Blocks until a debugger has attached. */
export function waitForDebugger(): void {
  inspector.waitForDebugger();
}
