import type { OpenCalls } from '../call/open-calls';
import type { TimerQueue } from '../timer-queue';
import type { WorkerExit } from '../workers/worker-handle';
import type { WorkerSet } from '../workers/worker-set';
import { exitError, timeoutError } from './call-errors';

/** After a slot's worker has repeatedly failed to start, none is started there for this long. */
const BACKOFF_MS = 1000;

/**
 * Tells the scheduler of workers that have exited, stops those whose calls are overdue, and rejects
 * the calls that fail as a result. The scheduler decides which calls are retried instead.
 */
export class CrashHandler {
  /** The last exit in each slot, which supplies the details of the errors that follow from it. */
  private readonly lastExits: WorkerExit[] = [];

  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    private readonly timers: TimerQueue,
    private readonly taskTimeout: number | undefined,
  ) {}

  /** Frees the slot of a worker that has exited, and whose frames have all been read. */
  handleExit(worker: number): void {
    const { dispatcher } = this.calls;
    const exit = (this.lastExits[worker] = this.workers.remove(worker));
    const isInBackoff = dispatcher.handleExit(worker, exit.report);
    if (isInBackoff)
      this.timers.after(BACKOFF_MS, () => dispatcher.endBackoff(worker), { ref: false });
  }

  /**
   * Rejects the worker's call now and not when the worker has exited, because a thread that is
   * inside a system call is slow to stop.
   *
   * @param isInGracePeriod Whether the worker still has time to clean up, which it gets if the call
   * has used `currentSignal`. If it outlasts that time, the supervisor reports it as overdue again.
   */
  handleOverdue(worker: number, isInGracePeriod: boolean): void {
    const call = this.calls.currentOf(worker);
    call?.reject(timeoutError(call, this.taskTimeout, worker));
    const handle = this.workers.get(worker);
    handle?.disableBackpressure();
    if (!isInGracePeriod) handle?.kill();
  }

  /** Carries out a `Reject` step. */
  reject(id: number): void {
    const call = this.calls.remove(id);
    const rejection = this.calls.dispatcher.takeRejection()!;
    // Only the calls that the farm's `start()` makes have a method with no name.
    const error =
      rejection.code === 'ERR_TASK_TIMEOUT'
        ? timeoutError(call, this.taskTimeout, rejection.worker)
        : exitError(rejection, this.lastExits[rejection.worker]!, call.method.name ?? 'start');
    if (error.code === 'ERR_FARM_ENDED') call.abandon(error);
    else call.reject(error);
  }
}
