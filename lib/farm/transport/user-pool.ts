import type { StepKind } from '../../../binding';
import { codedError, propertyOf } from '../../errors';
import { checkTransfer } from '../call/arguments';
import type { Call } from '../call/call';
import { type Control, ControlledCall } from '../call/controlled-call';
import { timeoutError } from './call-errors';
import { Farm } from '../farm';
import type { Settings } from '../settings';
import { adopt } from '../call/soft-failures';
import type { OnEnd, PoolExitResult, WorkerPoolInterface } from '../types';

/** Marks a pool class of ours, whose `send` takes `CallDetails` as a sixth argument. */
export const DETAILED = Symbol.for('@x/soft-assert/detailed pool');

export interface CallDetails {
  key: string | undefined;
  priority: number | undefined;
  timeout: number | undefined;
  signal: AbortSignal | undefined;
  /** Unlike `onEnd`, this takes falsy errors. */
  onThrow(error: unknown): void;
  /** A soft failure, as `adopt` takes it. */
  onFailure(failure: unknown): void;
}

/** Throws for the first feature that is wanted. */
export function refuse(features: Record<string, unknown>): void {
  for (const [feature, wanted] of Object.entries(features)) {
    if (wanted) throw codedError('ERR_UNSUPPORTED', `This WorkerPool cannot work with ${feature}`);
  }
}

/** A farm whose calls are run by a `WorkerPool`. */
export class PoolFarm extends Farm {
  private readonly pool: WorkerPoolInterface;
  private readonly detailed: boolean;
  private readonly routing = new WeakMap<Call, Pick<CallDetails, 'key' | 'priority'>>();
  private readonly interrupts = new WeakMap<Call, AbortController>();

  constructor(settings: Settings) {
    super(settings);
    this.detailed = DETAILED in settings.WorkerPool!;
    refuse({
      taskTimeout: settings.taskTimeout && !this.detailed,
      'minWorkers or idleTimeout': settings.minWorkers < settings.numWorkers,
    });
    this.pool = new settings.WorkerPool!(settings.path, {
      enableWorkerThreads: settings.enableWorkerThreads,
      forkOptions: settings.forkOptions,
      idleMemoryLimit: settings.idleMemoryLimit,
      maxRetries: settings.maxRetries,
      numWorkers: settings.numWorkers,
      resourceLimits: settings.resourceLimits,
      setupArgs: settings.setupArgs,
      workerGracefulExitTimeout: settings.workerGracefulExitTimeout,
    });
  }

  start(): Promise<void> {
    return this.pool.start();
  }

  getStdout(): NodeJS.ReadableStream {
    return this.pool.getStdout();
  }

  getStderr(): NodeJS.ReadableStream {
    return this.pool.getStderr();
  }

  discard(): void {
    this.end().catch(() => {});
  }

  protected check(control: Control): void {
    const { timeout, transfer, flow, pin } = control;
    if (!this.detailed)
      return refuse({ 'a timeout': timeout, transfer: transfer?.length, 'a stream': flow });
    // Its workers are only places for calls in flight.
    refuse({ 'a stream': flow, 'a broadcast': pin !== undefined });
    checkTransfer(control, { json: false, threads: false });
  }

  protected override routed(
    call: Call,
    key: string | undefined,
    priority: number | undefined,
  ): void {
    if (this.detailed) this.routing.set(call, { key, priority });
  }

  protected override interrupt(call: ControlledCall): void {
    this.interrupts.get(call)?.abort();
  }

  protected stopWorkers(): Promise<PoolExitResult> {
    return this.pool.end();
  }

  /** With no shared memory, every step is a delivery. */
  protected perform(_kind: StepKind, id: number): number {
    const call = this.calls.get(id)!;
    const worker = this.dispatcher.workerOfCall(id);
    const isOpen = (): boolean => this.calls.get(id) === call;
    const settle = (threw: boolean, value: unknown): void =>
      this.betweenSteps(() => {
        if (!isOpen()) return;
        this.release(id);
        if (!threw) this.complete(call, value);
        else if (this.ended && propertyOf(value, 'code') === 'ERR_FARM_ENDED') call.abandon(value);
        else call.reject(value);
        this.dispatcher.finish(worker, id);
        this.drive();
      });
    const onEnd: OnEnd = (error, result) => settle(Boolean(error), error || result);
    const onCustomMessage = (message: unknown): void => {
      if (isOpen()) call.emit(message);
    };
    const details = this.detailed
      ? [this.detail(call, worker, (error) => settle(true, error))]
      : [];
    try {
      const request = [1, true, call.method.name, call.args];
      Reflect.apply(this.pool.send, this.pool, [
        worker,
        request,
        () => {},
        onEnd,
        onCustomMessage,
        ...details,
      ]);
    } catch (error) {
      settle(true, error);
    }
    call.args = undefined;
    return this.step();
  }

  private detail(call: Call, worker: number, reject: (error: unknown) => void): CallDetails {
    const control = call instanceof ControlledCall ? call.control : {};
    const timeout = control.timeout ?? this.settings.taskTimeout;
    if (control.signal) this.interrupts.set(call, new AbortController());
    const isLate = (error: unknown): boolean =>
      propertyOf(error, 'code') === 'ERR_TASK_TIMEOUT' && propertyOf(error, 'timeout') === timeout;
    return {
      ...this.routing.get(call)!,
      timeout: timeout === Infinity ? undefined : timeout,
      signal: this.interrupts.get(call)?.signal,
      onThrow: (error) => reject(isLate(error) ? timeoutError(call, this.settings, worker) : error),
      onFailure: (failure) => adopt(failure, call.origin),
    };
  }
}
