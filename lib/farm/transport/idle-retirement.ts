import type { Dispatcher } from '../../../binding';
import type { Cancel } from '../../timers';
import type { TimerQueue } from '../timer-queue';
import type { WorkerSet } from '../workers/worker-set';

/** Implements `idleTimeout`: stops workers that have been idle that long, down to `minWorkers`. */
export class IdleRetirement {
  private cancelCheck: Cancel | undefined;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly workers: WorkerSet,
    private readonly timers: TimerQueue,
    private readonly idleTimeout: number,
  ) {}

  /** Called when a worker is added. Checks go on until only `minWorkers` are left. */
  start(): void {
    this.checkAfter(0);
  }

  stop(): void {
    this.cancelCheck?.();
  }

  private checkAfter(ms: number): void {
    this.stop();
    // A timer that is due at once would keep a blocked caller from ever sleeping.
    this.cancelCheck = this.timers.after(Math.max(ms, 1), () => this.check(), { ref: false });
  }

  private check(): void {
    const { retired, nextCheckMs } = this.dispatcher.retireIdle(this.idleTimeout);
    if (nextCheckMs !== undefined) this.checkAfter(nextCheckMs);
    for (const worker of retired) this.workers.dismiss(worker);
  }
}
