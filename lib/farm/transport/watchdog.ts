import { codedError } from '../../errors';
import type { OpenCalls } from '../call/open-calls';
import { CoalescedTask } from '../coalesced-task';
import type { Settings } from '../settings';
import type { TimerQueue } from '../timer-queue';
import type { WorkerSet } from '../workers/worker-set';

export const CHECK_INTERVAL_MS = 100;
/**
 * However short the calls' timeouts are, a worker may ignore a waiting call for this long.
 * Otherwise a busy machine or a long garbage collection would get it killed.
 */
const MIN_STALL_MS = 1000;
/** The least `setupTimeout` of a farm that was given none, but whose calls have timeouts. */
const DEFAULT_SETUP_MS = 60_000;

/**
 * Converts a time limit to a number of checks. Returns undefined, which means no limit, if the
 * time is infinite or lasts years, because the addon takes a 32-bit number.
 */
function checksIn(ms: number): number | undefined {
  const checks = Math.ceil(ms / CHECK_INTERVAL_MS);
  return checks < 2 ** 31 ? checks : undefined;
}

/**
 * Looks at intervals for stalled workers: those that keep a call waiting though they run none,
 * because they are stuck in a timer or in loading the module. No call's deadline covers that. The
 * scheduler gives such a worker's calls to others, and has it killed if a call's timeout or
 * `setupTimeout` applies.
 *
 * The watchdog also tells the supervisor when there are deadlines to check.
 */
export class Watchdog {
  /** These run at the end of every check. */
  readonly afterCheck: (() => void)[] = [];
  private readonly nextCheck: CoalescedTask;
  /** The shortest timeout of any call since the farm last had no calls. */
  private shortestTimeout = Infinity;
  /**
   * The timeout that applied when a stalled worker was last seen. It is kept because the call that
   * had it may since have finished on another worker, and the stalled one must still be replaced.
   */
  private stalledTimeout = Infinity;

  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    timers: TimerQueue,
    private readonly settings: Pick<Settings, 'inspect' | 'path' | 'setupTimeout' | 'taskTimeout'>,
  ) {
    this.nextCheck = new CoalescedTask(
      (run) => timers.after(CHECK_INTERVAL_MS, run, { ref: false }),
      () => this.check(),
    );
  }

  /** Starts the checks, which stop by themselves when no call is left and no worker is stalled. */
  start(): void {
    this.nextCheck.request();
  }

  /** Must be called before a call with this timeout can start. */
  expectTimeout(timeout: number): void {
    if (timeout >= this.shortestTimeout) return;
    this.workers.setShortestTimeout(timeout);
    this.shortestTimeout = timeout;
    this.start();
  }

  private check(): void {
    const { calls, settings, workers } = this;
    const { dispatcher } = calls;
    const { taskTimeout = Infinity, setupTimeout } = settings;
    const timeout = Math.min(this.stalledTimeout, this.shortestTimeout, taskTimeout);
    const setupMs = setupTimeout ?? Math.max(timeout, DEFAULT_SETUP_MS);
    const stallMs = Math.max(timeout, MIN_STALL_MS);
    // A worker that a debugger has paused looks stuck, so with debuggers there are no limits.
    const report = settings.inspect
      ? dispatcher.checkStalls()
      : dispatcher.checkStalls(checksIn(setupMs), checksIn(stallMs));
    this.stalledTimeout = report.anyStalled ? timeout : Infinity;

    if (calls.outstanding > 0 || report.anyStalled) this.start();
    if (calls.outstanding === 0 && this.shortestTimeout !== Infinity) {
      this.shortestTimeout = Infinity;
      workers.setShortestTimeout(undefined);
    }
    // `evicted` lists the workers that have been stuck for longer than their limit.
    for (const worker of report.evicted) workers.get(worker)?.kill();
    for (const worker of report.evicted) {
      if (dispatcher.isReady(worker)) this.warnOfStuck(worker, stallMs);
      else workers.setFatalError(worker, this.setupTimeoutError(setupMs));
    }
    // A worker that is stuck after a restart sends no frame when its last call is taken from it.
    workers.dismissAllThatAreDone();
    for (const callback of this.afterCheck) callback();
  }

  private warnOfStuck(worker: number, ms: number): void {
    const message = `Worker ${worker + 1} was stuck between calls for over ${ms} ms, and was replaced. Look for a timer or callback in ${this.settings.path} that never returns`;
    process.emitWarning(message, { code: 'ERR_WORKER_STUCK' });
  }

  private setupTimeoutError(ms: number): Error {
    const message = `Loading ${this.settings.path} and running its setup exceeded setupTimeout (${ms} ms)`;
    return codedError('ERR_TASK_TIMEOUT', message);
  }
}
