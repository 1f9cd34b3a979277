import { type Dispatcher, type Handle, StepKind } from '../../binding';
import { defineMethod, type Method } from '../codec/messages';
import { codedError } from '../errors';
import { native } from '../native';
import { setImmediate } from '../timers';
import { type Abortable, AbortListeners } from './call/abort-listeners';
import { abandonAll, Call, type CallControl, flushUnheardMessages } from './call/call';
import { ControlledCall } from './call/controlled-call';
import { OpenCalls } from './call/open-calls';
import type { ExternalQueue } from './queues/external';
import { type ComputePriority, nativeOrder } from './queues/stock';
import type { Settings } from './settings';
import type { Blocker } from './transport/blocking';
import { SharedMemory } from './transport/shared-memory';
import type { Driver, Transport } from './transport/transport';
import type { FarmStats, PoolExitResult } from './types';

/** Takes calls to the scheduler, and has the transport carry out its steps. */
export class Farm implements Driver {
  ended = false;
  private readonly native = native();
  private readonly calls = new OpenCalls();
  private readonly transport: Transport;
  private readonly dispatcher: Dispatcher;
  private readonly handle: Handle<'farm'>;
  private readonly step: () => number;
  /** The backlog is small enough for a new call to be encoded at once. */
  private hasRoom = true;
  /** Of the calls made, those that are neither completed nor unsettled have failed. */
  private made = 0;
  private readonly priority: ComputePriority | undefined;
  private readonly external: ExternalQueue | undefined;
  private readonly aborts = new AbortListeners((calls, reason) => this.abort(calls, reason));
  private readonly stepBits = native().STEP_BITS;
  /** A step can run user code. What that code asks of the farm waits until the steps are done. */
  private driving = false;
  private readonly postponed: (() => void)[] = [];
  private catchingUp = false;
  private catchUpPromised = false;
  private readonly onDrained: (() => void)[] = [];

  constructor(readonly settings: Settings) {
    // What few farms use is loaded only for them.
    const Kind = settings.WorkerPool
      ? (require('./transport/user-pool') as typeof import('./transport/user-pool')).UserPool
      : SharedMemory;
    this.transport = new Kind(settings, this.calls, this);
    this.dispatcher = this.transport.dispatcher;
    this.handle = this.dispatcher.handle();
    this.step = this.native.bindStep(this.handle);
    const own = nativeOrder(settings.taskQueue);
    this.priority = own?.priority;
    if (!own) {
      const { ExternalQueue } = require('./queues/external') as typeof import('./queues/external');
      this.external = new ExternalQueue(settings.taskQueue!, this.dispatcher, this, (call) => {
        call.watchSignal?.(this.aborts);
        return this.calls.add(call);
      });
    }
  }

  get blocker(): Blocker | undefined {
    return this.transport.blocker;
  }

  get isEngaged(): boolean {
    // A call in the user's queue is answered by a postponed action.
    return this.driving || (this.catchingUp && this.external !== undefined);
  }

  call(method: Method, args: unknown[], control?: CallControl): Promise<unknown> {
    const call = control ? new ControlledCall(method, args, control) : new Call(method, args);
    if (control?.onMessage) call.listen(control.onMessage);
    this.accept(call, control);
    return call.promise;
  }

  accept(call: Call, control: CallControl | undefined): void {
    const { method, args } = call;
    if (method.name !== undefined) this.made++;
    try {
      if (control) this.transport.check(control);
      if (control?.pinnedWorker === undefined) {
        const { computeWorkerKey } = this.settings;
        const key = computeWorkerKey?.(method.name!, ...args!);
        if (key !== null && key !== undefined) call.key = String(key);
        if (this.priority) call.priority = Number(this.priority(method.name!, ...args!));
      }
    } catch (error) {
      return call.reject(error);
    }
    if (this.driving) this.postponed.push(this.submit.bind(this, call));
    else this.submit(call);
  }

  /** Forgets a call that nobody waits for any more, unless a worker has it. */
  withdraw(call: Call): void {
    if (this.ended) return;
    this.external?.remove(call);
    const id = this.calls.idOf(call);
    if (id !== undefined && this.dispatcher.cancel(id) === null) this.calls.remove(id);
    this.drive();
  }

  /** Makes the call on every worker: in an elastic farm, on those that are there now. */
  callEach(method: Method, args: unknown[], control: CallControl): Promise<unknown[]> {
    const elastic = this.settings.minWorkers < this.settings.numWorkers;
    const calls = this.dispatcher
      .report()
      .workers.flatMap(({ state }, pinnedWorker) =>
        elastic && state.startsWith('stop')
          ? []
          : [this.call(method, args, { ...control, pinnedWorker })],
      );
    const all = Promise.all(calls);
    // Like one call, it is no unhandled rejection when the farm ends under it.
    for (const call of calls) call.catch(() => void (this.ended && all.catch(() => {})));
    return all;
  }

  async start(): Promise<void> {
    await (this.transport.start ? this.transport.start() : this.callEach(defineMethod(), [], {}));
  }

  getStdout(): NodeJS.ReadableStream {
    return this.transport.getStdout();
  }

  getStderr(): NodeJS.ReadableStream {
    return this.transport.getStderr();
  }

  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.onDrained.push(resolve);
      this.checkDrained();
    });
  }

  stats(): FarmStats {
    const { workers: reports, ...counts } = this.dispatcher.report();
    const workers = reports.map(({ state, call }, id) => {
      const method = call === undefined ? undefined : this.calls.get(call)?.method.name;
      return {
        id: id + 1,
        state: this.ended && !method ? 'stopped' : state,
        method: method ?? null,
      };
    });
    const running = workers.filter((worker) => worker.method !== null).length;
    const { completed, startupCalls } = this.calls;
    const unsettled = this.unsettled - startupCalls;
    const failed = this.made - completed - unsettled;
    return { waiting: unsettled - running, running, completed, failed, ...counts, workers };
  }

  async end(): Promise<PoolExitResult> {
    this.ended = true;
    if (this.driving) await undefined;
    this.external?.end();
    abandonAll(this.calls.removeAll(this.dispatcher.end()));
    this.drive();
    try {
      return await this.transport.end();
    } finally {
      abandonAll(this.calls.removeAll());
      this.dispatcher.close();
      this.checkDrained();
    }
  }

  /** Stops the workers at once, for a farm that nobody will get hold of. */
  discard(): void {
    this.transport.kill?.();
    this.end().catch(() => {});
  }

  betweenSteps(action: () => void): void {
    if (this.driving) this.postponed.push(action);
    else action();
  }

  afterSteps(action: () => void): void {
    this.postponed.push(action);
    if (this.catchUpPromised) return;
    // In case no step follows, or a message is kept for a listener. This comes before any result.
    this.catchUpPromised = true;
    void Promise.resolve().then(() => {
      this.catchUpPromised = false;
      this.runPostponed();
      flushUnheardMessages();
    });
  }

  drive(): void {
    this.follow(this.step());
  }

  /** Carries out this step, and those that come after it. */
  private follow(step: number): void {
    const { transport } = this;
    const mask = (1 << this.stepBits) - 1;
    this.driving = true;
    try {
      for (;;) {
        const kind: StepKind = step & mask;
        if (kind !== StepKind.Done) step = transport.perform(kind, step >>> this.stepBits);
        else if (this.external?.submitNext()) step = this.step();
        else break;
      }
    } finally {
      this.driving = false;
    }
    this.hasRoom = step > mask;
    if (this.onDrained.length > 0) this.checkDrained();
    if (this.calls.size > 0) transport.awaitResults?.();
    else this.rest();
    if (this.postponed.length > 0) this.runPostponed();
  }

  get unsettled(): number {
    return this.calls.size + (this.external?.size ?? 0);
  }

  private rest(): void {
    this.calls.trim();
    this.transport.idle?.();
  }

  private submit(call: Call): void {
    if (this.ended) return abandonAll([call]);
    if (call.watchSignal?.(this.aborts) === false) return;
    const { pinnedWorker } = call.control;
    const { maxQueue } = this.settings;
    if (pinnedWorker !== undefined) {
      this.follow(
        this.native.submit(this.handle, this.calls.add(call), undefined, undefined, call.policy),
      );
    } else if (
      maxQueue !== undefined &&
      this.dispatcher.isFull(this.unsettled, maxQueue, call.key)
    ) {
      const message = `Call to ${call.method.name}() was refused: maxQueue (${maxQueue}) calls are waiting. Await drain(), or an earlier call`;
      call.reject(codedError('ERR_QUEUE_FULL', message));
    } else if (this.external) {
      this.external.add(call);
      this.drive();
    } else {
      this.follow(
        this.transport.sender.submit(call, this.hasRoom) ??
          this.native.submit(
            this.handle,
            this.calls.add(call),
            call.key,
            call.priority,
            call.policy,
          ),
      );
    }
  }

  private abort(calls: Abortable[], reason: unknown): void {
    this.betweenSteps(() => {
      for (const call of calls) {
        call.abort(reason);
        this.external?.remove(call);
        if (call.id === undefined) continue;
        const worker = this.dispatcher.cancel(call.id);
        if (worker === null) this.calls.remove(call.id);
        else this.transport.interrupt(call, worker);
      }
      this.drive();
    });
  }

  /** A turn later, so that what the last call's `then` does comes first, a new call included. */
  private checkDrained(): void {
    if (this.unsettled > 0) return;
    setImmediate(() => {
      if (this.unsettled === 0) for (const resolve of this.onDrained.splice(0)) resolve();
    });
  }

  /** In a loop, because each action drives the farm again and may postpone another. */
  private runPostponed(): void {
    if (this.catchingUp) return;
    this.catchingUp = true;
    try {
      for (const action of this.postponed) action();
    } finally {
      this.postponed.length = 0;
      this.catchingUp = false;
    }
  }
}
