import { type Dispatcher, type Handle, QueueOrder, StepKind } from '../../binding';
import type { Method } from '../codec/messages';
import { codedError } from '../errors';
import { native } from '../native';
import { setImmediate } from '../timers';
import { Aborts } from './call/aborts';
import { abandonAll, Call } from './call/call';
import { type Control, ControlledCall } from './call/controlled-call';
import { ExternalQueue } from './queues/external';
import type { Settings } from './settings';
import { type ComputePriority, nativeOrder } from './queues/stock';
import { Table } from './id-table';
import type { FarmStats, PoolExitResult } from './types';

/** Takes calls to the scheduler, and carries out its steps. Subclasses supply the workers. */
export abstract class Farm {
  ended = false;
  protected readonly calls = new Table<Call>();
  protected readonly dispatcher: Dispatcher;
  protected readonly handle: Handle<'farm'>;
  protected readonly native = native();
  /** The backlog is small enough for a new call to be encoded at once. */
  protected hasRoom = true;
  /** Of the calls made, those that are neither completed nor unsettled have failed. */
  private made = 0;
  private completed = 0;
  /** Those of `calls` that `start()` made, which are none of the user's. */
  private preparing = 0;
  private readonly priority: ComputePriority | undefined;
  private readonly external: ExternalQueue | undefined;
  private readonly aborts = new Aborts((calls, reason) => this.abort(calls, reason));
  private readonly stepBits = native().STEP_BITS;
  /** A step can run user code. What that code asks of the farm waits until the steps are done. */
  private driving = false;
  private readonly postponed: (() => void)[] = [];
  private catchingUp = false;
  private readonly onDrained: (() => void)[] = [];

  constructor(
    readonly settings: Settings,
    startup?: Uint8Array,
  ) {
    const own = nativeOrder(settings.taskQueue);
    this.priority = own?.priority;
    const options = {
      workers: settings.numWorkers,
      minWorkers: settings.minWorkers,
      inOrder: settings.workerSchedulingPolicy === 'in-order',
      maxRetries: Math.min(settings.maxRetries, 2 ** 32 - 1),
      order: !own ? QueueOrder.External : own.priority ? QueueOrder.Priority : QueueOrder.Fifo,
    };
    this.dispatcher = new (native().Dispatcher)(options, startup);
    this.handle = this.dispatcher.handle();
    if (!own) {
      this.external = new ExternalQueue(settings.taskQueue!, this.dispatcher, (call, key) => {
        this.routed?.(call, key, undefined);
        if (call instanceof ControlledCall) this.watchSignal(call);
        return this.admit(call);
      });
    }
  }

  abstract start(): Promise<void>;
  abstract getStdout(): NodeJS.ReadableStream;
  abstract getStderr(): NodeJS.ReadableStream;
  /** Stops the workers at once, for a farm that nobody will get hold of. */
  abstract discard(): void;
  protected abstract stopWorkers(): Promise<PoolExitResult>;
  /** Carries out a step, and returns the next. */
  protected abstract perform(kind: StepKind, subject: number): number;
  /** Throws if these workers cannot do what is asked. */
  protected abstract check(control: Control): void;
  /** The call is about to be queued with this key and priority. */
  protected routed?(call: Call, key: string | undefined, priority: number | undefined): void;
  /** The call has been aborted while this worker has it. */
  protected interrupt?(call: ControlledCall, worker: number): void;

  call(method: Method, args: unknown[], control?: Control): Promise<unknown> {
    const call = control ? new ControlledCall(method, args, control) : new Call(method, args);
    const { computeWorkerKey } = this.settings;
    let key: string | undefined;
    let priority: number | undefined;
    if (method.name !== undefined) this.made++;
    try {
      if (control) this.check(control);
      const computed =
        control?.pin === undefined ? computeWorkerKey?.(method.name!, ...args) : null;
      if (computed !== null && computed !== undefined) key = String(computed);
      if (this.priority && control?.pin === undefined)
        priority = Number(this.priority(method.name!, ...args));
    } catch (error) {
      call.reject(error);
      return call.promise;
    }
    if (this.driving) this.postponed.push(this.submit.bind(this, call, key, priority));
    else this.submit(call, key, priority);
    return call.promise;
  }

  /** Makes the call on every worker: in an elastic farm, on those that are there now. */
  callEach(method: Method, args: unknown[], control: Control): Promise<unknown[]> {
    const elastic = this.settings.minWorkers < this.settings.numWorkers;
    const calls = this.dispatcher
      .report()
      .workers.flatMap(({ state }, pin) =>
        elastic && state.startsWith('stop') ? [] : [this.call(method, args, { ...control, pin })],
      );
    const all = Promise.all(calls);
    // Like one call, it is no unhandled rejection when the farm ends under it.
    for (const call of calls) call.catch(() => void (this.ended && all.catch(() => {})));
    return all;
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
    const { completed } = this;
    const unsettled = this.unsettled - this.preparing;
    const failed = this.made - completed - unsettled;
    return { waiting: unsettled - running, running, completed, failed, ...counts, workers };
  }

  async end(): Promise<PoolExitResult> {
    this.ended = true;
    if (this.driving) await undefined;
    this.external?.end();
    abandonAll(this.dispatcher.end().map((id) => this.release(id)));
    this.drive();
    try {
      return await this.stopWorkers();
    } finally {
      abandonAll(this.calls.ids().map((id) => this.release(id)));
      this.dispatcher.close();
      this.checkDrained();
    }
  }

  protected get unsettled(): number {
    return this.calls.size + (this.external?.size ?? 0);
  }

  /** Gives the call the id by which the scheduler will know it. */
  protected admit(call: Call): number {
    const id = this.calls.add(call);
    if (call instanceof ControlledCall) this.admitted(call, id);
    return id;
  }

  protected admitted(call: ControlledCall, id: number): void {
    call.id = id;
    if (call.method.name === undefined) this.preparing++;
  }

  /** The scheduler is done with this id. */
  protected release(id: number): Call {
    const call = this.calls.take(id);
    if (call instanceof ControlledCall) {
      call.id = undefined;
      if (call.method.name === undefined) this.preparing--;
      call.onReleased?.();
      call.control.flow?.detach();
    }
    return call;
  }

  protected complete(call: Call, result: unknown): void {
    const counts =
      !(call instanceof ControlledCall) || (!call.settled && call.method.name !== undefined);
    if (counts) this.completed++;
    call.resolve(result);
  }

  /** Runs `action` now, or as soon as no step is under way. */
  protected betweenSteps(action: () => void): void {
    if (this.driving) this.postponed.push(action);
    else action();
  }

  /** Queues the call, and returns the next step. */
  protected enqueue(call: Call, key: string | undefined, priority: number | undefined): number {
    const pin = call instanceof ControlledCall ? call.control.pin : undefined;
    if (pin === undefined) return this.native.submit(this.handle, this.admit(call), key, priority);
    this.dispatcher.submitTo(this.admit(call), pin);
    return this.step();
  }

  protected step(): number {
    return this.native.step(this.handle);
  }

  protected drive(step = this.step()): void {
    const mask = (1 << this.stepBits) - 1;
    this.driving = true;
    try {
      for (;;) {
        const kind: StepKind = step & mask;
        if (kind !== StepKind.Done) step = this.perform(kind, step >>> this.stepBits);
        else if (this.external?.feed()) step = this.step();
        else break;
      }
    } finally {
      this.driving = false;
    }
    this.hasRoom = step > mask;
    this.driven();
    if (this.postponed.length > 0) this.runPostponed();
  }

  /** The scheduler has nothing more to do for now. */
  protected driven(): void {
    if (this.onDrained.length > 0) this.checkDrained();
  }

  private submit(call: Call, key: string | undefined, priority: number | undefined): void {
    if (this.ended) return abandonAll([call]);
    const controlled = call instanceof ControlledCall;
    if (controlled && !this.watchSignal(call)) return;
    const pinned = controlled && call.control.pin !== undefined;
    const { maxQueue } = this.settings;
    if (
      maxQueue !== undefined &&
      !pinned &&
      this.dispatcher.isFull(this.unsettled, maxQueue, key)
    ) {
      const message = `Call to ${call.method.name}() was refused: maxQueue (${maxQueue}) calls are waiting. Await drain(), or an earlier call`;
      return call.reject(codedError('ERR_QUEUE_FULL', message));
    }
    this.routed?.(call, key, priority);
    if (!this.external || pinned) return this.drive(this.enqueue(call, key, priority));
    this.external.add(call, key);
    this.drive();
  }

  /** False if the call has been aborted already. */
  private watchSignal(call: ControlledCall): boolean {
    const { signal } = call.control;
    if (signal?.aborted) call.reject(signal.reason);
    else if (signal) this.aborts.watch(call, signal);
    return !call.settled;
  }

  private abort(calls: ControlledCall[], reason: unknown): void {
    this.betweenSteps(() => {
      for (const call of calls) {
        // A stream's reader has left, or hears of it when it next reads.
        if (call.control.flow) call.abandon(reason);
        else call.reject(reason);
        this.external?.remove(call);
        if (call.id === undefined) continue;
        const worker = this.dispatcher.cancel(call.id);
        if (worker === null) this.release(call.id);
        else this.interrupt?.(call, worker);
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
