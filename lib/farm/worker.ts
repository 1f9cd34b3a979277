import { defineMethod } from '../codec/messages';
import { codedError } from '../errors';
import type { Farm } from './farm';
import { LocalFarm } from './local-farm';
import { discoverMethods } from './methods';
import { resolveSettings } from './options';
import { PoolFarm } from './pool-farm';
import type { PoolExitResult, WorkerFarmOptions, WorkerModule } from './types';

/**
 * A farm, with the functions of the module `T` as its methods.
 *
 * @example
 * const farm = new Worker(require.resolve('./worker')) as JestWorkerFarm<typeof import('./worker')>;
 */
export type JestWorkerFarm<T extends object> = Worker & WorkerModule<T>;

function open(farm: Farm): Farm {
  if (!farm.ended) return farm;
  throw codedError('ERR_FARM_ENDED', 'Farm is ended, no more calls can be done to it');
}

/**
 * Runs a module's functions in other processes or threads. Each function that the module exports
 * becomes a method that returns a promise, unless its name starts with `_`.
 */
export class Worker {
  readonly #farm: Farm;

  /** @param workerPath The module's absolute path or file URL. */
  constructor(workerPath: string | URL, options?: WorkerFarmOptions) {
    const settings = resolveSettings(workerPath, options);
    // The workers boot while the parent loads the module.
    const farm = (this.#farm = settings.WorkerPool
      ? new PoolFarm(settings)
      : new LocalFarm(settings));
    try {
      for (const name of settings.exposedMethods ?? discoverMethods(settings.path)) {
        if (name.startsWith('_')) continue;
        if (Object.hasOwn(new.target.prototype, name) || Object.hasOwn(Worker.prototype, name)) {
          const message = `Cannot define a method called ${name}`;
          throw codedError('ERR_INVALID_OPTION', message, undefined, TypeError);
        }
        const method = defineMethod(name);
        (this as Record<string, unknown>)[name] = (...args: unknown[]) =>
          open(farm).call(method, args);
      }
    } catch (error) {
      farm.discard();
      throw error;
    }
  }

  /** Has every worker load the module and run `setup` now, rather than at its first call. */
  async start(): Promise<void> {
    await open(this.#farm).start();
  }

  /**
   * Stops the farm. Running calls get `workerGracefulExitTimeout` to finish, and the others reject
   * with `ERR_FARM_ENDED`. Resolves when every worker has run `teardown` and exited, or been killed.
   */
  async end(): Promise<PoolExitResult> {
    return open(this.#farm).end();
  }

  /** What all workers write to stdout. */
  getStdout(): NodeJS.ReadableStream {
    return this.#farm.getStdout();
  }

  /** What all workers write to stderr. */
  getStderr(): NodeJS.ReadableStream {
    return this.#farm.getStderr();
  }
}
