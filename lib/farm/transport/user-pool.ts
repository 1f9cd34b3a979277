import type { StepKind } from '../../../binding';
import type { Method } from '../../codec/messages';
import { checkTransfer } from '../../codec/port-payload';
import { codedError, propertyOf } from '../../errors';
import { abandonAll, type Call, type CallControl } from '../call/call';
import { OpenCalls, type Step } from '../call/open-calls';
import { recordCallFailure } from '../call/soft-failures';
import { Driver } from '../driver';
import type { Settings } from '../settings';
import type { OnEnd, PoolExitResult, WorkerPoolInterface } from '../types';
import { timeoutError } from './call-errors';
import { createDispatcher, type Transport } from './transport';

/**
 * For an `ExtendedPool`, a call's arguments are encoded as soon as the call is made, if fewer bytes
 * than this are waiting to be sent or the call has a transfer list. Otherwise they are encoded when
 * the call is sent.
 */
const EAGER_BYTES = 4 << 20;

/** A static property with this key marks a pool class that implements `ExtendedPool`. */
export const EXTENDED_POOL = Symbol.for('@x/soft-assert/detailed pool');

/**
 * A pool of this package's own, such as the one in lib/remote, which supports more than
 * jest-worker's interface can express. Its `send` takes `CallDetails` as a sixth argument.
 */
export interface ExtendedPool extends WorkerPoolInterface {
  /** Encodes a call's arguments, or throws. */
  encodeArguments(method: Method, args: unknown[]): Buffer;
}

export interface CallDetails {
  /** The result of `encodeArguments`. */
  bytes: Buffer;
  key: string | undefined;
  priority: number | undefined;
  timeout: number | undefined;
  signal: AbortSignal | undefined;
  /** Rejects the call. Unlike `onEnd`, this can report that a falsy value was thrown. */
  onThrow(error: unknown): void;
  /** Records a soft failure of the call, in the form that `recordCallFailure` takes. */
  onFailure(failure: unknown): void;
}

/**
 * Throws `ERR_UNSUPPORTED` for the first entry whose value is truthy. Its key names the feature.
 */
export function refuseUnsupported(features: Record<string, unknown>): void {
  for (const [feature, wanted] of Object.entries(features)) {
    if (wanted) throw codedError('ERR_UNSUPPORTED', `This WorkerPool cannot work with ${feature}`);
  }
}

/** The transport for the `WorkerPool` option. The scheduler still decides which call runs where. */
export class UserPool implements Transport {
  readonly calls: OpenCalls;
  readonly driver: Driver;
  private readonly pool: WorkerPoolInterface;
  private readonly isExtended: boolean;
  private readonly encodedArguments = new WeakMap<Call, Buffer>();
  /** The size of the encoded arguments not yet sent. Aborted calls count until no call is open. */
  private encodedBytes = 0;
  /** The controller of each `CallDetails.signal`, which `interrupt` aborts. */
  private readonly interrupts = new WeakMap<Call, AbortController>();

  constructor(private readonly settings: Settings) {
    this.calls = new OpenCalls(createDispatcher(settings));
    this.driver = new Driver(this.calls, this);
    this.isExtended = EXTENDED_POOL in settings.WorkerPool!;
    refuseUnsupported({
      taskTimeout: settings.taskTimeout && !this.isExtended,
      setupTimeout: settings.setupTimeout,
      unref: settings.unref,
      parent: settings.parent,
      concurrency: settings.concurrency > 1,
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

  prepareFor(control: CallControl): void {
    const { timeout, transfer, stream, pinnedWorker } = control;
    refuseUnsupported({ parent: control.parent });
    if (!this.isExtended)
      return refuseUnsupported({
        'a timeout': timeout,
        transfer: transfer?.length,
        'a stream': stream,
      });
    // A remote pool's slots only limit the calls in flight, and stand for no particular workers.
    refuseUnsupported({ 'a stream': stream, 'a broadcast': pinnedWorker !== undefined });
    checkTransfer(transfer, { json: false, threads: false }, 'to');
  }

  submit(call: Call): Step | undefined {
    if (this.calls.size === 0) this.encodedBytes = 0;
    if (this.isExtended && (this.encodedBytes < EAGER_BYTES || call.control.transfer)) {
      try {
        const bytes = this.encodeArguments(call);
        this.encodedArguments.set(call, bytes);
        this.encodedBytes += bytes.length;
      } catch (error) {
        call.reject(error);
        return undefined;
      }
      // A getter in the arguments may have ended the farm.
      if (this.calls.isEnded) {
        abandonAll([call]);
        return undefined;
      }
    }
    return this.calls.submitUnencoded(call);
  }

  interrupt(call: Call): void {
    this.interrupts.get(call)?.abort();
  }

  async restart(): Promise<void> {
    refuseUnsupported({ 'restart()': true });
  }

  end(): Promise<PoolExitResult> {
    return this.pool.end();
  }

  /** Without a segment, every step is a `Deliver` step. */
  perform(_kind: StepKind, id: number): void {
    const call = this.calls.get(id)!;
    const worker = this.calls.dispatcher.workerOfCall(id);
    const isOpen = (): boolean => this.calls.get(id) === call;
    const settle = (threw: boolean, value: unknown): void =>
      this.driver.betweenSteps(() => {
        if (!isOpen()) return;
        this.calls.remove(id);
        if (!threw) this.calls.complete(call, value);
        else if (this.calls.isEnded && propertyOf(value, 'code') === 'ERR_FARM_ENDED')
          call.abandon(value);
        else call.reject(value);
        this.calls.dispatcher.handlePoolResult(worker, id);
        this.driver.drive();
      });
    const onEnd: OnEnd = (error, result) => settle(Boolean(error), error || result);
    const onCustomMessage = (message: unknown): void => {
      if (isOpen()) call.emit(message);
    };
    try {
      const details = this.isExtended
        ? [this.detailsOf(call, worker, (error) => settle(true, error))]
        : [];
      // This is a `CallRequest` that is marked as processed, as jest-worker's farm passes it on.
      const request = [1, true, call.method.name, call.args];
      Reflect.apply(this.pool.send, this.pool, [
        worker,
        request,
        /* onStart */ () => {},
        onEnd,
        onCustomMessage,
        ...details,
      ]);
    } catch (error) {
      settle(true, error);
    }
    call.args = undefined;
  }

  private encodeArguments(call: Call): Buffer {
    const bytes = (this.pool as ExtendedPool).encodeArguments(call.method, call.args!);
    call.args = undefined;
    return bytes;
  }

  private detailsOf(call: Call, worker: number, reject: (error: unknown) => void): CallDetails {
    const { control, key, priority } = call;
    const encoded = this.encodedArguments.get(call);
    this.encodedBytes -= encoded?.length ?? 0;
    const timeout = control.timeout ?? this.settings.taskTimeout;
    if (control.signal) this.interrupts.set(call, new AbortController());
    // A remote host does not know which option set the timeout, so its error is replaced with one
    // that names the option.
    const isOwnTimeout = (error: unknown): boolean =>
      propertyOf(error, 'code') === 'ERR_TASK_TIMEOUT' && propertyOf(error, 'timeout') === timeout;
    return {
      bytes: encoded ?? this.encodeArguments(call),
      key,
      priority,
      timeout: timeout === Infinity ? undefined : timeout,
      signal: this.interrupts.get(call)?.signal,
      onThrow: (error) =>
        reject(isOwnTimeout(error) ? timeoutError(call, this.settings.taskTimeout, worker) : error),
      onFailure: (failure) => recordCallFailure(failure, call),
    };
  }
}
