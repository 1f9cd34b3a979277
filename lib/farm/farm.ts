import { type Dispatcher, type Handle, QueueOrder, StepKind } from '../../binding';
import type { Method } from '../codec/messages';
import { native } from '../native';
import { abandonAll, Call } from './call';
import { ExternalQueue } from './external-queue';
import type { Settings } from './options';
import { type ComputePriority, nativeOrder } from './queues';
import { Table } from './table';
import type { PoolExitResult } from './types';

/** Takes calls to the scheduler, and carries out its steps. Subclasses supply the workers. */
export abstract class Farm {
  ended = false;
  protected readonly calls = new Table<Call>();
  protected readonly dispatcher: Dispatcher;
  protected readonly handle: Handle<'farm'>;
  protected readonly native = native();
  /** The backlog is small enough for a new call to be encoded at once. */
  protected hasRoom = true;
  private readonly priority: ComputePriority | undefined;
  private readonly external: ExternalQueue | undefined;
  private readonly stepBits = native().STEP_BITS;
  /** A step can run user code. What that code asks of the farm waits until the steps are done. */
  private driving = false;
  private readonly postponed: (() => void)[] = [];

  constructor(
    protected readonly settings: Settings,
    startup?: Uint8Array,
  ) {
    const own = nativeOrder(settings.taskQueue);
    this.priority = own?.priority;
    const options = {
      workers: settings.numWorkers,
      inOrder: settings.workerSchedulingPolicy === 'in-order',
      maxRetries: Math.min(settings.maxRetries, 2 ** 32 - 1),
      order: !own ? QueueOrder.External : own.priority ? QueueOrder.Priority : QueueOrder.Fifo,
    };
    this.dispatcher = new (native().Dispatcher)(options, startup);
    this.handle = this.dispatcher.handle();
    if (!own) {
      const admit = (call: Call): number => this.calls.add(call);
      this.external = new ExternalQueue(settings.taskQueue!, this.dispatcher, admit);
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
  /** The scheduler has nothing more to do for now. */
  protected driven(): void {}

  call(method: Method, args: unknown[]): Promise<unknown> {
    const call = new Call(method, args);
    const { computeWorkerKey } = this.settings;
    let key: string | undefined;
    let priority: number | undefined;
    try {
      const computed = computeWorkerKey?.(method.name!, ...args);
      if (computed !== null && computed !== undefined) key = String(computed);
      if (this.priority) priority = Number(this.priority(method.name!, ...args));
    } catch (error) {
      call.reject(error);
      return call.promise;
    }
    if (this.driving) this.postponed.push(this.submit.bind(this, call, key, priority));
    else this.submit(call, key, priority);
    return call.promise;
  }

  async end(): Promise<PoolExitResult> {
    this.ended = true;
    if (this.driving) await undefined;
    this.external?.end();
    abandonAll(this.dispatcher.end().map((id) => this.calls.take(id)));
    this.drive();
    try {
      return await this.stopWorkers();
    } finally {
      abandonAll(this.calls.takeAll());
      this.dispatcher.close();
    }
  }

  /** Runs `action` now, or as soon as no step is under way. */
  protected betweenSteps(action: () => void): void {
    if (this.driving) this.postponed.push(action);
    else action();
  }

  private submit(call: Call, key: string | undefined, priority: number | undefined): void {
    if (this.ended) return abandonAll([call]);
    if (!this.external) return this.drive(this.enqueue(call, key, priority));
    this.external.add(call, key);
    this.drive();
  }

  /** Queues the call, and returns the next step. */
  protected enqueue(call: Call, key: string | undefined, priority: number | undefined): number {
    return this.native.submit(this.handle, this.calls.add(call), key, priority);
  }

  protected step(): number {
    return this.native.step(this.handle);
  }

  protected drive(step = this.step()): void {
    const mask = (1 << this.stepBits) - 1;
    this.driving = true;
    try {
      for (;;) {
        if ((step & mask) !== StepKind.Done)
          step = this.perform(step & mask, step >>> this.stepBits);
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

  private draining = false;

  /** In a loop, because each action drives the farm again and may postpone another. */
  private runPostponed(): void {
    if (this.draining) return;
    this.draining = true;
    try {
      for (const action of this.postponed) action();
    } finally {
      this.postponed.length = 0;
      this.draining = false;
    }
  }
}
