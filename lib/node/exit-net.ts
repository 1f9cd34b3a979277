// Fails the process, where no runner offers a test file to fail.

import { writeSync } from 'node:fs';
import { sharedIfAny } from '../shared';
import type { SafetyNet } from '../soft/safety-net';
import type { WorkerHooks } from '../worker/protocol';

const watched = new WeakSet<SafetyNet>();
let failed = false;

function show(error: Error | undefined): void {
  if (!error) return;
  failed = true;
  try {
    writeSync(2, `\n${error.message}\n`);
  } catch {
    console.error(error.message);
  }
}

export function failProcess(net: SafetyNet, target: NodeJS.Process): void {
  // Late failures go now, because the process may be far from its end.
  const worker = sharedIfAny<WorkerHooks>('worker');
  if (worker) for (const batch of net.take('late').keys()) worker.stray(batch);
  else show(net.drain('late'));

  if (watched.has(net)) return;
  watched.add(net);
  // Not a listener: a later one may flush, or set the exit code to 0, as Mocha's does.
  const emit = target.emit as (this: unknown, ...args: unknown[]) => boolean;
  target.emit = function (this: unknown, ...args: unknown[]): boolean {
    try {
      return emit.apply(this, args);
    } finally {
      if (args[0] === 'exit') {
        show(net.drain());
        if (failed) target.exitCode = Number(target.exitCode) || 1;
      }
    }
  } as typeof target.emit;
}
