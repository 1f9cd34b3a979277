import { ExitCause } from '../../../binding';
import type { Cancel } from '../../timers';
import type { Call } from '../call/call';
import type { OpenCalls } from '../call/open-calls';
import { publishWorkerExit } from '../diagnostics';
import type { Driver } from '../driver';
import type { Settings } from '../settings';
import type { TimerQueue } from '../timer-queue';
import type { WorkerExit } from '../workers/worker-handle';
import type { WorkerSet } from '../workers/worker-set';
import { evidenceOf, exitError, howItEnded, timeoutError } from './call-errors';

/** After a slot's worker has repeatedly failed to start, none is started there for this long. */
const BACKOFF_MS = 1000;

/**
 * Tells the scheduler of workers that have exited, stops those whose calls are overdue, and rejects
 * the calls that fail as a result. The scheduler decides which calls are retried instead.
 */
export class CrashHandler {
  /** The last exit in each slot, which supplies the details of the errors that follow from it. */
  private readonly lastExits: WorkerExit[] = [];
  /** For each slot, cancels the timer for the next deadline of a worker that is being replaced. */
  private readonly cancelNextDeadline: (Cancel | undefined)[] = [];
  private readonly deathsWarnedOf = new Set<string>();

  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    private readonly timers: TimerQueue,
    private readonly driver: Pick<Driver, 'readAllFrames'>,
    private readonly settings: Pick<Settings, 'concurrency' | 'path' | 'taskTimeout'>,
  ) {}

  get isConcurrent(): boolean {
    return this.settings.concurrency > 1;
  }

  /** Frees the slot of a worker that has exited, and whose frames have all been read. */
  handleExit(worker: number): void {
    const { dispatcher } = this.calls;
    this.cancelNextDeadline[worker]?.();
    const exit = (this.lastExits[worker] = this.workers.remove(worker));
    const { cause, isInBackoff, wasInCall } = dispatcher.handleExit(worker, exit.report);
    if (isInBackoff)
      this.timers.after(BACKOFF_MS, () => dispatcher.endBackoff(worker), { ref: false });
    // No call is rejected or retried for such a death, so nothing else would tell of it.
    if (!wasInCall && (cause === ExitCause.Crash || cause === ExitCause.OutOfMemory))
      this.warnOfDeath(worker, exit, cause);
    publishWorkerExit(this.settings.path, worker, exit, cause);
  }

  /** Workers that all die in the same way give one warning. */
  private warnOfDeath(worker: number, exit: WorkerExit, cause: ExitCause): void {
    const how = cause === ExitCause.OutOfMemory ? 'out of memory' : howItEnded(exit);
    const kind = `${how} ${exit.report.errorMessage}`;
    if (this.deathsWarnedOf.has(kind)) return;
    this.deathsWarnedOf.add(kind);
    const message = `Worker ${worker + 1} of ${this.settings.path} died between calls (${how}). A new one will run the next call`;
    const detail = evidenceOf(exit, /* known */ '').join('\n');
    process.emitWarning(message, { code: 'ERR_WORKER_CRASHED', ...(detail && { detail }) });
  }

  /**
   * Rejects the overdue call now and not when the worker has exited, because a thread that is
   * inside a system call is slow to stop.
   *
   * @param isInGracePeriod Whether the worker still has time to clean up, which it gets if the call
   * has used `currentSignal` or other calls are running. If it outlasts that time, the supervisor
   * reports it as overdue again.
   */
  handleOverdue(worker: number, isInGracePeriod: boolean): void {
    if (this.isConcurrent) this.rejectOverdueAmongOthers(worker);
    else for (const call of this.calls.currentOf(worker)) this.rejectOverdue(call, worker);
    const handle = this.workers.get(worker);
    handle?.disableBackpressure();
    if (!isInGracePeriod) handle?.kill();
  }

  /**
   * Replaces a worker that runs several calls, one of which has ignored an abort. The others get
   * the grace period.
   */
  replaceAfterAbort(worker: number): void {
    this.rejectOverdueAmongOthers(worker);
    const handle = this.workers.get(worker);
    const hasOthers = this.calls.currentOf(worker).some((call) => !call.isSettled);
    if (hasOthers) this.workers.killAfterGracePeriod(worker);
    else handle?.kill();
  }

  /** Carries out a `Reject` step. */
  reject(id: number): void {
    const call = this.calls.remove(id);
    const rejection = this.calls.dispatcher.takeRejection()!;
    // Only the calls that the farm's `start()` makes have a method with no name.
    const error =
      rejection.code === 'ERR_TASK_TIMEOUT'
        ? timeoutError(call, this.settings.taskTimeout, rejection.worker)
        : exitError(rejection, this.lastExits[rejection.worker]!, call.method.name ?? 'start');
    if (error.code === 'ERR_FARM_ENDED') call.abandon(error);
    else call.reject(error);
  }

  private rejectOverdue(call: Call, worker: number): void {
    call.reject(timeoutError(call, this.settings.taskTimeout, worker));
  }

  /**
   * The supervisor sees only the first deadline that a worker misses, so a timer watches those of
   * the calls that run on in the grace period.
   */
  private rejectOverdueAmongOthers(worker: number): void {
    const { calls, nextDueMs } = this.calls.dispatcher.handleOverdue(worker);
    for (const id of calls) this.rejectOverdue(this.calls.get(id)!, worker);
    this.workers.wake(worker);
    this.cancelNextDeadline[worker]?.();
    if (nextDueMs === undefined) return;
    this.cancelNextDeadline[worker] = this.timers.after(nextDueMs + 1, () => {
      this.driver.readAllFrames(worker);
      this.rejectOverdueAmongOthers(worker);
    });
  }
}
