import { encodeControlWord } from '../../worker/protocol';
import type { Abortable } from '../call/abort-listeners';
import type { OpenCalls } from '../call/open-calls';
import type { Driver } from '../driver';
import type { WorkerSet } from '../workers/worker-set';
import type { CrashHandler } from './crash-handler';

/**
 * Steers a call that a worker has got: it tells the worker how far the call's stream has been read,
 * and stops a call that was aborted. Both go through the control word, a number in the segment.
 */
export class Interrupter {
  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    private readonly driver: Pick<Driver, 'readFrames'>,
    private readonly crashHandler: CrashHandler,
  ) {}

  /**
   * Asks the call to stop, and kills its worker if the call outlasts the grace period, which is
   * `workerGracefulExitTimeout`.
   */
  interrupt(call: Abortable, worker: number): void {
    this.sendControlWord(call, worker);
    this.startGracePeriod(call, worker);
  }

  /** The word tells the call to stop if it has already settled in the parent, as after an abort. */
  sendControlWord(call: Abortable, worker: number): void {
    // A stream may be read after its call has ended.
    if (call.id === undefined) return;
    const word = encodeControlWord(call.control.stream?.consumed ?? 0, call.isSettled);
    try {
      this.calls.dispatcher.setControlWord(call.id, word);
    } catch (error) {
      // The word of a large call is written to a file, which can fail. The worker could then wait
      // for ever for a stream's reader, unless it has sent the last item and gone on already.
      call.reject(error);
      this.startGracePeriod(call, worker);
    }
    this.workers.wake(worker);
  }

  private startGracePeriod(call: Abortable, worker: number): void {
    call.cancelGracePeriod?.();
    call.cancelGracePeriod = this.workers.afterGracePeriod(worker, () =>
      this.crashHandler.isConcurrent
        ? this.replaceIfRunning(call, worker)
        : this.killIfRunning(call, worker),
    );
  }

  /**
   * For a worker that runs several calls. If the call ends just as its worker is being replaced, no
   * harm is done, because the worker's other calls either finish or run again.
   */
  private replaceIfRunning(call: Abortable, worker: number): void {
    this.driver.readFrames(worker);
    if (call.id === undefined) return;
    if (this.calls.dispatcher.runningCalls(worker).includes(call.id))
      this.crashHandler.replaceAfterAbort(worker);
    else this.startGracePeriod(call, worker);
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
