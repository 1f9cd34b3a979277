// The parent's side of workers that have a debugger. lib/worker/debuggable.ts is the other side.

import type { Cancel } from '../../timers';
import { HEARTBEAT_MS } from '../../worker/protocol';
import type { SpawnContext, WorkerHandle } from './worker-handle';

/** Prints the addresses of the workers' debuggers, and measures the time for which each runs. */
export class DebuggedWorkers {
  /** How many heartbeats each worker has sent. */
  private readonly heartbeats = new WeakMap<WorkerHandle, number>();
  /** The workers whose addresses have been printed. */
  private readonly announced = new WeakSet<WorkerHandle>();

  constructor(private readonly context: SpawnContext) {}

  onHeartbeat(worker: number, handle: WorkerHandle, address: string): void {
    this.heartbeats.set(handle, (this.heartbeats.get(handle) ?? 0) + 1);
    if (!address || this.announced.has(handle)) return;
    this.announced.add(handle);
    const { inspect, path } = this.context.settings;
    const state = inspect === 'wait' ? 'waits for a debugger' : 'has a debugger';
    process.stderr.write(`Worker ${worker + 1} of ${path} ${state} on ${address}\n`);
  }

  /**
   * Calls back once the worker's event loop has turned for `ms`, so never while it is paused. Time
   * is counted in intervals that had a heartbeat, because a parent that was paused itself reads
   * many old heartbeats at once.
   */
  afterRunningFor(handle: WorkerHandle, ms: number, callback: () => void): Cancel {
    let seen = this.heartbeats.get(handle);
    let cancel: Cancel;
    const wait = (left: number): void => {
      cancel = this.context.timers.deadline(HEARTBEAT_MS, () => {
        const hasRun = seen !== this.heartbeats.get(handle);
        seen = this.heartbeats.get(handle);
        if (hasRun && left <= 0) callback();
        else wait(hasRun ? left - HEARTBEAT_MS : left);
      });
    };
    wait(ms);
    return () => cancel();
  }
}
