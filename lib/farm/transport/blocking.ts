// Blocking calls. While a caller is blocked, the event loop does not turn, so the caller does the
// event loop's work for this one farm: it reads frames, runs timers, and learns of exits.

import { constants } from 'node:os';
import type { SignalGuard } from '../../../binding';
import { builtin } from '../../builtin';
import { codedError } from '../../errors';
import { native } from '../../native';
import { IGNORES_SIGINT } from '../../worker/protocol';
import type { OpenCalls } from '../call/open-calls';
import type { BlockingOperation, Driver } from '../driver';
import type { TimerQueue } from '../timer-queue';
import { CHECK_INTERVAL_MS } from './watchdog';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type GuardedSignal = { signal: (typeof SIGNALS)[number]; guard: SignalGuard };
const NO_GUARDS: GuardedSignal[] = [];

/** What a blocked caller must do for the workers, in the event loop's stead. */
export interface WorkerUpkeep {
  startWatchdog(): void;
  /** Lets workers print without waiting for a reader, which cannot run now. */
  suspendBackpressure(): void;
  handleSupervisorEvents(): void;
  /**
   * Asks every worker whether it has exited. That finds one that died before it could be
   * supervised.
   */
  pollExits(): void;
  hasWorkers(): boolean;
  /** Runs the parent's functions for new requests, even inside a postponed action. */
  serveRequests(): void;
}

/**
 * Catches the signals that the process has listeners for. Node would hold those back until the
 * event loop turns, so Ctrl-C could not interrupt the call. A signal with no listener ends the
 * process without any help.
 */
function installGuards(): GuardedSignal[] {
  if (process.listenerCount('SIGINT') + process.listenerCount('SIGTERM') === 0) return NO_GUARDS;
  if (!builtin<typeof import('node:worker_threads')>('node:worker_threads').isMainThread)
    return NO_GUARDS;
  const hasUserListener = (signal: NodeJS.Signals): boolean =>
    process.listeners(signal).some((listener) => !(IGNORES_SIGINT in listener));
  return SIGNALS.filter(hasUserListener).map((signal) => ({
    signal,
    guard: new (native().SignalGuard)(constants.signals[signal]),
  }));
}

export class Blocker {
  /**
   * The innermost operation, once it has begun. `Driver.blockedOn` is set earlier, while the timers
   * that were already due run.
   */
  begunOperation: BlockingOperation | undefined = undefined;
  private readonly native = native();

  constructor(
    private readonly calls: OpenCalls,
    private readonly driver: Driver,
    private readonly timers: TimerQueue,
    private readonly upkeep: WorkerUpkeep,
  ) {}

  /** Begins the operation, and returns when it is done. A message listener may call this again. */
  run(operation: BlockingOperation): void {
    const { driver } = this;
    if (!driver.canBlock) {
      const message = `Cannot block on ${operation.name}() while the same farm is running a getter, a taskQueue or an onFailure listener. Make the call afterwards, or on another farm`;
      throw codedError('ERR_UNSUPPORTED', message);
    }
    const guards = installGuards();
    let caught = guards;
    const outer = driver.beginBlocking(operation);
    const outerBegun = this.begunOperation;
    this.begunOperation = undefined;
    try {
      // Run due timers first. Calls that fail at once never reach the wait, so the restart back-off
      // would never expire.
      if (this.timers.msUntilDue <= 0) this.runTimers();
      if (!operation.isDone) operation.begin();
      this.begunOperation = operation;
      this.upkeep.startWatchdog();
      this.wait(operation, guards);
    } finally {
      this.begunOperation = outerBegun;
      // `uninstall` returns whether the guard has caught its signal.
      if (guards.length > 0) caught = guards.filter(({ guard }) => guard.uninstall());
      driver.endBlocking(outer);
    }
    for (const { signal } of caught) {
      // The guard took the signal in Node's place, so the process's listeners have not had it yet.
      Reflect.apply(process.emit, process, [signal, signal, constants.signals[signal]]);
      const message = `The blocking call to ${operation.name}() was interrupted by ${signal}`;
      operation.fail(Object.assign(codedError('ERR_INTERRUPTED', message), { signal }));
    }
  }

  /** Returns when the operation is done, or a guard has caught a signal. */
  private wait(operation: BlockingOperation, guards: GuardedSignal[]): void {
    const { calls, driver, timers, upkeep } = this;
    while (!operation.isDone) {
      // A claim wakes nobody, so while the scheduler waits for one, check every millisecond.
      const maxSleepMs = calls.dispatcher.awaitsClaims()
        ? 1
        : Math.min(timers.msUntilDue, CHECK_INTERVAL_MS);
      const hasFrames = this.native.blockForFrames(calls.nativeHandle, maxSleepMs);
      // Any read also tells the scheduler which calls have been claimed. With no frames waiting, a
      // read of worker 0 does that without the brief wait of a read of all workers.
      driver.readFrames(hasFrames ? undefined : 0);
      driver.drive();
      upkeep.serveRequests();
      if (operation.isDone || guards.some(({ guard }) => guard.wasCaught())) return;
      upkeep.suspendBackpressure();
      upkeep.handleSupervisorEvents();
      if (timers.msUntilDue <= 0) this.runTimers();
      // If a getter in the call's arguments has ended the farm, the call was never submitted.
      if (calls.isEnded && !upkeep.hasWorkers()) {
        const message = `The farm was ended before a call to ${operation.name}() could finish`;
        operation.fail(codedError('ERR_FARM_ENDED', message));
      }
    }
  }

  /**
   * Handles exits first. Otherwise the timer for `workerGracefulExitTimeout` could count a worker
   * that has already exited as stuck.
   */
  private runTimers(): void {
    this.upkeep.pollExits();
    this.upkeep.handleSupervisorEvents();
    this.timers.runDue();
  }
}
