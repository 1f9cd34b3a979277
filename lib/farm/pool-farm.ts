import type { StepKind } from '../../binding';
import { codedError } from '../errors';
import type { Control } from './controlled-call';
import { Farm } from './farm';
import type { Settings } from './options';
import type { OnEnd, PoolExitResult, WorkerPoolInterface } from './types';

function refuse(features: Record<string, unknown>): void {
  for (const [feature, wanted] of Object.entries(features)) {
    if (wanted) throw codedError('ERR_UNSUPPORTED', `This WorkerPool cannot do ${feature}`);
  }
}

/** A farm whose calls are run by the user's `WorkerPool`. */
export class PoolFarm extends Farm {
  private readonly pool: WorkerPoolInterface;

  constructor(settings: Settings) {
    super(settings);
    refuse({
      taskTimeout: settings.taskTimeout,
      'an elastic size': settings.minWorkers < settings.numWorkers,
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

  protected check({ timeout, transfer, flow }: Control): void {
    refuse({ 'a timeout': timeout, transfer: transfer?.length, 'a stream': flow });
  }

  protected stopWorkers(): Promise<PoolExitResult> {
    return this.pool.end();
  }

  /** With no shared memory, every step is a delivery. */
  protected perform(_kind: StepKind, id: number): number {
    const call = this.calls.get(id)!;
    const worker = this.dispatcher.workerOfCall(id);
    const isOpen = (): boolean => this.calls.get(id) === call;
    const onEnd: OnEnd = (error, result) => {
      this.betweenSteps(() => {
        if (!isOpen()) return;
        this.release(id);
        if (error) call.reject(error);
        else this.complete(call, result);
        this.dispatcher.finish(worker, id);
        this.drive();
      });
    };
    const onCustomMessage = (message: unknown): void => {
      if (isOpen()) call.emit(message);
    };
    try {
      this.pool.send(
        worker,
        [1, true, call.method.name!, call.args!],
        () => {},
        onEnd,
        onCustomMessage,
      );
    } catch (error) {
      onEnd(error as Error, null);
    }
    call.args = undefined;
    return this.step();
  }
}
