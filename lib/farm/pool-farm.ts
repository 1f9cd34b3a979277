import type { StepKind } from '../../binding';
import { Farm } from './farm';
import type { Settings } from './options';
import type { OnEnd, PoolExitResult, WorkerPoolInterface } from './types';

/** A farm whose calls are run by the user's `WorkerPool`. */
export class PoolFarm extends Farm {
  private readonly pool: WorkerPoolInterface;

  constructor(settings: Settings) {
    super(settings);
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

  protected stopWorkers(): Promise<PoolExitResult> {
    return this.pool.end();
  }

  /** With no shared memory, every step is a delivery. */
  protected perform(_kind: StepKind, id: number): number {
    const call = this.calls.get(id)!;
    const worker = this.dispatcher.workerOfCall(id);
    const isOpen = (): boolean => this.calls.get(id) === call;
    const onEnd: OnEnd = (error, result) => {
      if (error) call.reject(error);
      else call.resolve(result);
      this.betweenSteps(() => {
        if (!isOpen()) return;
        this.calls.take(id);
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
