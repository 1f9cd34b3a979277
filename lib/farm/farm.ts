import { defineMethod, type Method } from '../codec/messages';
import { codedError } from '../errors';
import { ensureStackRoom, hasStackRoom } from '../stack-room';
import { type Abortable, AbortListeners } from './call/abort-listeners';
import { abandonAll, Call, type CallControl } from './call/call';
import { addCallSite, captureFrames } from './call/call-site';
import { CallerContext } from './call/caller-context';
import { ControlledCall } from './call/controlled-call';
import type { OpenCalls } from './call/open-calls';
import { publishCall } from './diagnostics';
import type { Driver } from './driver';
import type { ExternalQueue } from './queues/external';
import { type ComputePriority, nativeOrder } from './queues/stock';
import type { Settings } from './settings';
import { farmStats } from './stats';
import type { Blocker } from './transport/blocking';
import { SharedMemory } from './transport/shared-memory';
import type { Transport } from './transport/transport';
import type { FarmStats, PoolExitResult } from './types';

/**
 * A farm, behind the public `Worker` class. It accepts calls and submits them to the scheduler.
 * From there on the driver and the transport take them to the workers and back.
 */
export class Farm {
  private readonly transport: Transport;
  private readonly calls: OpenCalls;
  private readonly driver: Driver;
  private readonly computePriority: ComputePriority | undefined;
  private readonly externalQueue: ExternalQueue | undefined;
  private readonly aborts: AbortListeners;
  /** Counts the user's calls. `start` makes calls too, of a method with no name. */
  private callsMade = 0;
  /** Whether the farm, or any call so far, has had the option `parent`. */
  private hasParentFunctions: boolean;

  constructor(readonly settings: Settings) {
    ensureStackRoom();
    this.hasParentFunctions = settings.parent !== undefined;
    // Few farms have a pool or a queue of the user's, so the code for those is loaded on demand.
    const TransportClass = settings.WorkerPool
      ? (require('./transport/user-pool') as typeof import('./transport/user-pool')).UserPool
      : SharedMemory;
    this.transport = new TransportClass(settings);
    this.calls = this.transport.calls;
    this.driver = this.transport.driver;
    this.aborts = new AbortListeners(abortCalls.bind(undefined, this.transport));
    if (settings.unref) unreferencedFarms.register(this, this.transport);
    const order = nativeOrder(settings.taskQueue);
    this.computePriority = order?.priority;
    if (!order) {
      // The queue is the user's own, so the scheduler cannot order the calls by itself.
      const { ExternalQueue } = require('./queues/external') as typeof import('./queues/external');
      this.externalQueue = new ExternalQueue(
        settings.taskQueue!,
        this.calls,
        this.driver,
        this.aborts,
      );
      this.calls.externalQueue = this.externalQueue;
    }
  }

  get ended(): boolean {
    return this.calls.isEnded;
  }

  /** Returns undefined if the transport cannot serve a blocking call. */
  get blocker(): Blocker | undefined {
    return this.transport.blocker;
  }

  call(method: Method, args: unknown[], control?: CallControl): Promise<unknown> {
    ensureStackRoom();
    const call = control ? new ControlledCall(method, args, control) : new Call(method, args);
    if (control?.onMessage) call.listen(control.onMessage);
    this.accept(call, control);
    return call.promise;
  }

  /** Gives a new call its key and priority, and submits it. Any error rejects the call. */
  accept(call: Call, control: CallControl | undefined, isBlocking = false): void {
    const { method, args } = call;
    if (this.settings.captureCallStacks) {
      const trace = captureFrames(this.accept);
      call.observeOutcome(
        (threw, error) => threw && addCallSite(error, trace, /* withPackages */ true),
      );
    }
    if (control?.parent) this.hasParentFunctions = true;
    if (this.hasParentFunctions) {
      call.callerContext = new CallerContext(isBlocking);
      this.transport.onCallMade?.(call.callerContext);
    }
    if (method.name !== undefined) {
      this.callsMade++;
      publishCall(this.settings.path, call);
    }
    try {
      if (control) this.transport.prepareFor(control);
      if (control?.pinnedWorker === undefined) {
        const { computeWorkerKey } = this.settings;
        const key = computeWorkerKey?.(method.name!, ...args!);
        if (key !== null && key !== undefined) call.key = String(key);
        if (this.computePriority)
          call.priority = Number(this.computePriority(method.name!, ...args!));
      }
    } catch (error) {
      return call.reject(error);
    }
    // `betweenSteps` checks `isStepping` too, but its argument is a function that would then be
    // allocated for every call.
    if (this.driver.isStepping) this.driver.betweenSteps(this.submit.bind(this, call));
    else this.submit(call);
  }

  /**
   * Forgets a call that nobody waits for any more. A call that a worker already has keeps running.
   */
  withdraw(call: Call): void {
    if (this.ended) return;
    this.calls.withdraw(call);
    this.driver.drive();
  }

  /**
   * Makes the call once on every worker, for `broadcast` and `start`. If workers start on demand,
   * no more are started for it.
   */
  callEach(method: Method, args: unknown[], control: CallControl): Promise<unknown[]> {
    const startsOnDemand = this.settings.minWorkers < this.settings.numWorkers;
    const promises = this.calls.dispatcher.stats().workers.flatMap(({ state }, pinnedWorker) => {
      const isAbsent = state === 'stopped' || state === 'stopping';
      if (startsOnDemand && isAbsent) return [];
      return [this.call(method, args, { ...control, pinnedWorker })];
    });
    // V8 cannot follow a promise that has two callbacks, as each call's has here, to the caller.
    const all = Promise.all(promises).catch((error: unknown) => {
      addCallSite(error, captureFrames());
      throw error;
    });
    // As with a single call, a rejection that `end()` causes must not count as unhandled.
    const ignoreIfEnded = (): void => {
      if (this.ended) all.catch(() => {});
    };
    for (const promise of promises) promise.catch(ignoreIfEnded);
    return all;
  }

  async start(): Promise<void> {
    // A call of a method with no name only makes its worker load the module and run `setup`.
    await (this.transport.start ? this.transport.start() : this.callEach(defineMethod(), [], {}));
  }

  getStdout(): NodeJS.ReadableStream {
    ensureStackRoom();
    return this.transport.getStdout();
  }

  getStderr(): NodeJS.ReadableStream {
    ensureStackRoom();
    return this.transport.getStderr();
  }

  drain(): Promise<void> {
    return this.calls.drain();
  }

  async restart(setupArgs: readonly unknown[] | undefined): Promise<void> {
    ensureStackRoom();
    // Inside a step, this is postponed as a new call would be, which keeps their order.
    await new Promise<void>((resolve, reject) =>
      this.driver.betweenSteps(() => {
        try {
          resolve(this.transport.restart(setupArgs));
        } catch (error) {
          reject(error);
        }
      }),
    );
  }

  stats(): FarmStats {
    return farmStats(this.calls, this.callsMade);
  }

  end(): Promise<PoolExitResult> {
    return endFarm(this.transport);
  }

  /**
   * Kills the workers at once. It is for a constructor that throws, whose farm nobody could end.
   */
  discard(): void {
    this.transport.kill?.();
    this.end().catch(() => {});
  }

  private submit(call: Call): void {
    const { calls, driver } = this;
    if (calls.isEnded) return abandonAll([call]);
    if (call.watchSignal?.(this.aborts) === false) return;
    const { maxQueue } = this.settings;
    if (call.control.pinnedWorker !== undefined) {
      driver.drive(calls.submitUnencoded(call));
    } else if (
      maxQueue !== undefined &&
      calls.dispatcher.isFull(calls.outstanding, maxQueue, call.key)
    ) {
      const message = `Call to ${call.method.name}() was refused: maxQueue (${maxQueue}) calls are waiting. Await drain(), or an earlier call`;
      call.reject(codedError('ERR_QUEUE_FULL', message));
    } else if (this.externalQueue) {
      this.externalQueue.add(call);
      driver.drive();
    } else {
      driver.drive(this.transport.submit(call, driver.hasRoom));
    }
  }
}

// The functions below are not methods of `Farm`, because running workers keep their callbacks from
// being garbage-collected. A callback that referred to an `unref` farm would keep that farm too.

function abortCalls(transport: Transport, aborted: Abortable[], reason: unknown): void {
  if (!hasStackRoom())
    return void Promise.resolve().then(() => abortCalls(transport, aborted, reason));
  const { calls, driver } = transport;
  driver.betweenSteps(() => {
    for (const call of aborted) {
      call.abort(reason);
      calls.externalQueue?.remove(call);
      const worker = call.id === undefined ? undefined : calls.cancel(call.id);
      if (worker !== undefined) transport.interrupt(call, worker);
    }
    driver.drive();
  });
}

async function endFarm(transport: Transport): Promise<PoolExitResult> {
  const { calls, driver } = transport;
  // Ending waits for a microtask if the stack is nearly full, or a step is under way. That step may
  // be about a call that ending the scheduler would remove.
  const mustWait = driver.isStepping || !hasStackRoom();
  calls.isEnded = true;
  if (mustWait) await undefined;
  calls.externalQueue?.end();
  abandonAll(calls.removeAll(calls.dispatcher.end()));
  driver.drive();
  try {
    return await transport.end();
  } finally {
    abandonAll(calls.removeAll());
    calls.dispatcher.close();
    calls.onEmpty();
  }
}

/** Ends each `unref` farm that nothing refers to any more, once its last calls have settled. */
const unreferencedFarms = new FinalizationRegistry<Transport>((transport) => {
  const { calls } = transport;
  if (!calls.isEnded) void calls.drain().then(() => endFarm(transport));
});
