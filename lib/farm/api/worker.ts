import { defineMethod, type Method } from '../../codec/messages';
import { codedError } from '../../errors';
import { Farm } from '../farm';
import { methodsOf } from './methods';
import { resolveSettings } from '../settings';
import type {
  AcceptedFarmOptions,
  PoolExitResult,
  WorkerFarmOptions,
  WorkerModule,
} from '../types';
import { registerView, unlessEnded, viewOf } from './functions';

/** A farm, with the functions of the module `T` as its methods. */
export type JestWorkerFarm<T extends object> = WorkerBase & WorkerModule<T>;

/** What every farm has, whatever its module exports. */
class WorkerBase {
  static {
    // The class is exported as `Worker`, under a type that takes the module's type as a parameter.
    Object.defineProperty(this, 'name', { value: 'Worker' });
  }

  /** @param workerPath The module's absolute path or file URL. */
  constructor(workerPath: string | URL, options?: AcceptedFarmOptions | null) {
    const settings = resolveSettings(workerPath, options);
    // The farm is created first, so that its workers start while the parent loads the module.
    const farm = new Farm(settings);
    const methods: Method[] = [];
    registerView(this, { farm, methods, options: {} });
    try {
      for (const name of methodsOf(settings)) {
        if (name.startsWith('_')) continue;
        if (
          Object.hasOwn(new.target.prototype, name) ||
          Object.hasOwn(WorkerBase.prototype, name)
        ) {
          const message = `Cannot define a method called ${name}`;
          throw codedError('ERR_INVALID_OPTION', message, undefined, TypeError);
        }
        const method = defineMethod(name);
        methods.push(method);
        (this as Record<string, unknown>)[name] = (...args: unknown[]) =>
          unlessEnded(farm).call(method, args);
      }
    } catch (error) {
      farm.discard();
      throw error;
    }
  }

  /** Has every worker load the module and run `setup` now, rather than at its first call. */
  async start(): Promise<void> {
    await unlessEnded(viewOf(this).farm).start();
  }

  /**
   * Stops the farm. Running calls get `workerGracefulExitTimeout` to finish, and the others reject
   * with `ERR_FARM_ENDED`. Resolves when every worker has run `teardown` and exited, or been
   * killed.
   */
  async end(): Promise<PoolExitResult> {
    return unlessEnded(viewOf(this).farm).end();
  }

  /** Ends the farm, unless it has been ended: `await using farm = new Worker(path)`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;

  static {
    // Jest's sandbox may lack `Symbol.asyncDispose`. The code that Babel and esbuild generate for
    // `await using` then looks for the registered symbol.
    const key = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
    const value = async function (this: WorkerBase): Promise<void> {
      if (!viewOf(this).farm.ended) await this.end();
    };
    Object.defineProperty(this.prototype, key, { value, writable: true, configurable: true });
  }

  /** What all workers write to stdout. */
  getStdout(): NodeJS.ReadableStream {
    return viewOf(this).farm.getStdout();
  }

  /** What all workers write to stderr. */
  getStderr(): NodeJS.ReadableStream {
    return viewOf(this).farm.getStderr();
  }
}

/** A farm. With `T`, it has the functions of that module as its methods. */
export type Worker<T extends object = object> = JestWorkerFarm<T>;

/**
 * Runs a module's functions in other processes or threads. Each function that the module exports
 * becomes a method that returns a promise, unless its name starts with `_`.
 *
 * @example
 * const farm = new Worker<typeof import('./worker')>(require.resolve('./worker'));
 */
export const Worker = WorkerBase as {
  /** @param workerPath The module's absolute path or file URL. */
  new <T extends object = object>(
    workerPath: string | URL,
    options?: AcceptedFarmOptions | null,
  ): Worker<T>;
  // `ConstructorParameters` reads the last signature, and wrappers take their options' type from it.
  /** @param workerPath The module's absolute path or file URL. */
  new <T extends object = object>(workerPath: string | URL, options?: WorkerFarmOptions): Worker<T>;
  readonly prototype: Worker;
};
