import type { Abortable } from '../call/abort-listeners';
import type { OpenCalls } from '../call/open-calls';
import type { Driver } from '../driver';
import type { WorkerSet } from '../workers/worker-set';
import { sendControlWord } from './control-word';

/** Stops a call that was aborted after a worker had got it. */
export class Interrupter {
  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    private readonly driver: Pick<Driver, 'readFrames'>,
  ) {}

  /**
   * Asks the call to stop, and kills its worker if the call outlasts the grace period, which is
   * `workerGracefulExitTimeout`.
   */
  interrupt(call: Abortable, worker: number): void {
    sendControlWord(this.calls, this.workers, { id: call.id!, call, worker });
    this.startGracePeriod(call, worker);
  }

  private startGracePeriod(call: Abortable, worker: number): void {
    call.cancelGracePeriod = this.workers.afterGracePeriod(() => this.killIfRunning(call, worker));
  }

  /**
   * The worker may finish the call and start another at any moment, and must not be killed for that
   * one. A call that can be aborted always has a deadline in the segment, however distant, and no
   * two calls in a row have the same. So the deadline is read first. If the frames then show that
   * the call is still open, the deadline was this call's, and `markOverdue` succeeds only while it
   * still is.
   */
  private killIfRunning(call: Abortable, worker: number): void {
    const { dispatcher } = this.calls;
    const deadline = dispatcher.pendingDeadline(worker);
    this.driver.readFrames(worker);
    if (call.id === undefined) return;
    const isRunning = deadline !== null && dispatcher.currentCall(worker) === call.id;
    if (isRunning && dispatcher.markOverdue(worker, deadline)) this.workers.get(worker)?.kill();
    // The call has not started yet, or its result is on the way.
    else this.startGracePeriod(call, worker);
  }
}
