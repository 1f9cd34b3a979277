// Finds calls that can never start, because every worker that may run them is waiting for the
// parent, and the parent is waiting for them. An inner call is one that a function of the parent's
// has made or returned, for a request that is still unanswered. docs/tools.md gives the rules.

import { codedError, propertyOf } from '../../errors';
import { hasOtherWork, type KeepsAlive } from '../../other-work';
import { now } from '../../timers';
import { ONLY_WAITING_MS } from '../../worker/protocol';
import type { Call } from '../call/call';
import type { OpenCalls } from '../call/open-calls';
import type { Settings } from '../settings';
import type { Request, RequestServer } from './request-server';
import { CHECK_INTERVAL_MS } from './watchdog';

/**
 * How long workers that each wait for an inner call get. A function need not await a call that it
 * makes, so the first such deadlock of a farm is given time to prove itself. Later ones are not.
 */
const FIRST_CYCLE_CHECKS = 1000 / CHECK_INTERVAL_MS;
const LATER_CYCLE_CHECKS = 2;
/**
 * How long workers get if some of them wait for no inner call of their own. Their functions may be
 * slow, or may share the promise of another's inner call.
 */
const SUSPECT_CHECKS = 5000 / CHECK_INTERVAL_MS;

const ADVICE = 'Raise concurrency, so that a waiting worker can run it, or use a second farm';

/** A call that a request may be waiting for, or that the parent is blocked on. */
interface NeededCall {
  id: number | undefined;
  call: Call;
  cause: Request | undefined;
  /** The worker that is running the call, or else all that may run it. */
  workers: number[];
  isRunning: boolean;
}

const reasonOf = (cause: Request | undefined): string =>
  cause
    ? `whose ${cause.name}() has made this call and has not answered. ${ADVICE}`
    : 'which is blocked on this call. Make the call without sync(), or on another farm';

/** Only the promise of a farm's call has `UNSTABLE_onCustomMessage`. */
const mayNeedCall = ({ hasMadeCall, promise }: Request): boolean =>
  hasMadeCall || propertyOf(promise, 'UNSTABLE_onCustomMessage') !== undefined;

export class RequestDeadlockDetector {
  private cycleChecks = FIRST_CYCLE_CHECKS;
  private hasWarned = false;
  private readonly allWorkers: number[];

  constructor(
    private readonly calls: OpenCalls,
    private readonly server: RequestServer,
    private readonly settings: Pick<Settings, 'numWorkers' | 'taskTimeout'>,
    private readonly ownedByFarm: () => KeepsAlive[],
  ) {
    this.allWorkers = Array.from({ length: settings.numWorkers }, (_, worker) => worker);
  }

  /** Must be called every `CHECK_INTERVAL_MS`. */
  check(isParentBlocked: boolean): void {
    const { unanswered } = this.server;
    for (const request of unanswered) request.checks++;
    const waiting = this.workersWaitingFor((request) => request.checks >= this.cycleChecks);
    if (!this.hasWarned) this.warnOfCycle();
    if (waiting.size === 0) return;
    const longWaiting = this.workersWaitingFor((request) => request.checks >= SUSPECT_CHECKS);
    const isStandstill = !isParentBlocked && this.isStandstill();
    const suspect = isStandstill ? waiting : longWaiting;
    // Finding the needed calls means reading the whole queue, which may be long.
    const needed = isParentBlocked || [...unanswered].some(mayNeedCall) ? this.neededCalls() : [];
    const inCycle = this.narrowToCycle(waiting, needed);
    const deadlocked = needed.filter(({ call, workers, isRunning }) => {
      // While the parent is blocked, no promise settles, whatever it is waiting for.
      const stuck = call.callerContext?.isBlocked ? [waiting] : [inCycle, suspect];
      return !isRunning && stuck.some((set) => workers.every((worker) => set.has(worker)));
    });
    for (const { id, call, cause } of deadlocked) this.reject(id, call, reasonOf(cause));
    if (deadlocked.length > 0 || longWaiting.size < waiting.size) return;
    if (isStandstill) this.rejectAllWaiting();
    else if (longWaiting.size === this.allWorkers.length) this.warnOfWaitingCall();
  }

  /**
   * Returns whether nothing but a waiting call could ever lead to an answer: every running call is
   * waiting for the parent and has no timeout, and neither side has anything else to wait for.
   */
  private isStandstill(): boolean {
    const { calls, server, settings } = this;
    const requests = [...server.unanswered];
    const waitingCalls = new Set(
      requests.filter((it) => it.checks >= this.cycleChecks).map((it) => it.call),
    );
    const blocked = new Set(requests.filter((it) => it.isBlocking).map(({ worker }) => worker));
    const waitsForEver = (id: number): boolean => {
      const call = calls.get(id);
      const timeout = call?.control.timeout ?? settings.taskTimeout ?? Infinity;
      return waitingCalls.has(call) && timeout === Infinity;
    };
    const isStill = (worker: number): boolean => {
      // A blocked worker cannot claim the calls that it has been assigned.
      if (blocked.has(worker)) return calls.dispatcher.runningCalls(worker).every(waitsForEver);
      const ids = calls.dispatcher.currentCalls(worker);
      const isOnlyWaiting =
        now() - (server.onlyWaitingAt[worker] ?? -Infinity) < 3 * ONLY_WAITING_MS;
      return ids.length === 0 || (isOnlyWaiting && ids.every(waitsForEver));
    };
    return !calls.isEnded && this.allWorkers.every(isStill) && !hasOtherWork(this.ownedByFarm());
  }

  /**
   * Returns the workers that can start no call until one of the selected requests is answered: they
   * are blocked on one, or have no room and each of their calls has made one.
   */
  private workersWaitingFor(isSelected: (request: Request) => boolean): Set<number> {
    const { calls } = this;
    const requests = [...this.server.unanswered].filter(isSelected);
    const waitingCalls = new Set(requests.map(({ call }) => call));
    const blocked = new Set(requests.filter((it) => it.isBlocking).map(({ worker }) => worker));
    const isFullOfWaitingCalls = (worker: number): boolean => {
      const running = calls.dispatcher.runningCalls(worker);
      const allWait = running.length > 0 && running.every((id) => waitingCalls.has(calls.get(id)));
      return allWait && !calls.dispatcher.acceptsNewCall(worker);
    };
    const asking = [...new Set(requests.map(({ worker }) => worker))];
    return new Set(asking.filter((worker) => blocked.has(worker) || isFullOfWaitingCalls(worker)));
  }

  private neededCalls(): NeededCall[] {
    const { calls, server } = this;
    const byPromise = new Map([...server.unanswered].map((it) => [it.promise, it]));
    const runners = new Map<number | undefined, number>();
    for (const worker of this.allWorkers)
      for (const id of calls.dispatcher.runningCalls(worker)) runners.set(id, worker);
    return calls.entries().flatMap(([id, call]) => {
      const cause = server.causeOf(call) ?? byPromise.get(call.promise);
      if (!cause && !call.callerContext?.isBlocked) return [];
      const bound = call.key === undefined ? null : calls.dispatcher.workerOfKey(call.key);
      const only = runners.get(id) ?? call.control.pinnedWorker ?? bound;
      const workers = only === null ? this.allWorkers : [only];
      return [{ id, call, cause, workers, isRunning: runners.has(id) }];
    });
  }

  /**
   * Returns those of the workers that wait for inner calls which only such workers could finish.
   */
  private narrowToCycle(workers: Set<number>, needed: NeededCall[]): Set<number> {
    const stuck = needed.filter((call) => call.workers.every((worker) => workers.has(worker)));
    const causes = new Set(stuck.map(({ cause }) => cause));
    const waiting = [...this.workersWaitingFor((request) => causes.has(request))];
    const narrowed = new Set(waiting.filter((worker) => workers.has(worker)));
    return narrowed.size === workers.size ? workers : this.narrowToCycle(narrowed, needed);
  }

  /** Rejects every waiting call, because the farm cannot see which of them the parent needs. */
  private rejectAllWaiting(): void {
    const { calls } = this;
    const running = new Set<number | undefined>(
      this.allWorkers.flatMap((worker) => calls.dispatcher.runningCalls(worker)),
    );
    const reason = `which has nothing to wait for but this farm. ${ADVICE}`;
    for (const [id, call] of calls.entries()) if (!running.has(id)) this.reject(id, call, reason);
  }

  private reject(id: number | undefined, call: Call, reason: string): void {
    const message = `Call to ${call.method.name ?? 'start'}() can never start: every worker that may run it is waiting for the parent, ${reason}`;
    call.reject(codedError('ERR_DEADLOCK', message));
    this.calls.withdraw(call, id);
    this.cycleChecks = LATER_CYCLE_CHECKS;
  }

  /** A function may await a call that other code has made, which cannot be told from being slow. */
  private warnOfWaitingCall(): void {
    const running = this.allWorkers.flatMap((worker) => this.calls.dispatcher.runningCalls(worker));
    if (this.hasWarned || this.calls.outstanding <= running.length) return;
    const [{ name }] = [...this.server.unanswered] as [Request];
    const message = `Every worker has waited ${SUSPECT_CHECKS * CHECK_INTERVAL_MS} ms for the parent's functions, such as ${name}(), and a call is waiting for a worker. If those functions are waiting for that call, neither will ever end. ${ADVICE}`;
    this.warn(message);
  }

  /**
   * Calls that are all running can wait for each other too, through promises that the parent
   * shares.
   */
  private warnOfCycle(): void {
    const suspect = [...this.server.unanswered].filter(({ checks }) => checks >= SUSPECT_CHECKS);
    const waitingCalls = new Set(suspect.flatMap(({ call }) => call ?? []));
    const inner = [...waitingCalls].find((call) => this.server.causeOf(call));
    if (!inner || waitingCalls.size < this.calls.outstanding) return;
    this.warn(
      `Every call has waited ${SUSPECT_CHECKS * CHECK_INTERVAL_MS} ms for the parent's functions, and those have made some of the calls, such as ${inner.method.name}(). If calls wait for each other, as in a cycle of imports, none will ever end`,
    );
  }

  private warn(message: string): void {
    this.hasWarned = true;
    process.emitWarning(message, { code: 'ERR_DEADLOCK' });
  }
}
