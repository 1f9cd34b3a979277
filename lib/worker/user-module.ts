// Loads the module that a farm was made for, and calls into it.

import types = require('node:util/types');
import { codedError, messageOf, propertyOf } from '../errors';
import { type Exports, load } from './load';

type ExportedFunction = (...args: unknown[]) => unknown;

export class UserModule {
  private exports: Exports | undefined;

  constructor(
    private readonly path: string,
    private readonly setupArgs: unknown[],
  ) {}

  async load(): Promise<void> {
    this.exports ??= (await load(this.path)).exports;
  }

  /**
   * Loads the module and runs `setup`. After a failure, the next call tries again. If there are no
   * file descriptors to load the module, the system's error is thrown as it is.
   */
  async prepare(): Promise<void> {
    try {
      await this.load();
    } catch (cause) {
      if (isOutOfDescriptors(cause)) throw cause;
      const message = `The worker could not load ${this.path}: ${messageOf(cause)}`;
      throw codedError('ERR_WORKER_START', message, { cause });
    }
    try {
      await this.callIfExported('setup', this.setupArgs);
    } catch (cause) {
      const message = `Error when calling setup: ${messageOf(cause)}`;
      const error = codedError('ERR_WORKER_START', message, { cause });
      // jest-worker gives a failed `setup` this message, and the cause's class name as `type`.
      const type = propertyOf(propertyOf(cause, 'constructor'), 'name');
      throw Object.assign(error, { type, stack: propertyOf(cause, 'stack') ?? error.stack });
    }
  }

  /**
   * Runs the module's `teardown`, and resolves with whether that succeeded. An error goes nowhere,
   * as in jest-worker, because no call is left that could be rejected.
   */
  async teardown(): Promise<boolean> {
    try {
      await this.callIfExported('teardown', []);
      return true;
    } catch {
      return false;
    }
  }

  /** Returns the function behind a method, or throws. */
  find(method: string): ExportedFunction {
    const exports = this.exports!;
    const target = method === 'default' ? defaultOf(exports) : exports[method];
    if (typeof target === 'function') return target as ExportedFunction;
    const message = `Cannot call ${method}(): ${this.path} exports no function of that name`;
    throw codedError('ERR_UNKNOWN_METHOD', message, undefined, TypeError);
  }

  apply(target: ExportedFunction, args: unknown[]): unknown {
    return Reflect.apply(target, this.exports, args);
  }

  private callIfExported(name: string, args: unknown[]): unknown {
    return typeof this.exports?.[name] === 'function'
      ? this.apply(this.find(name), args)
      : undefined;
  }
}

/** Returns whether `error` says that the process (EMFILE) or system (ENFILE) can open no more files. */
export function isOutOfDescriptors(error: unknown): boolean {
  const code = propertyOf(error, 'code');
  return code === 'EMFILE' || code === 'ENFILE';
}

/** Returns the function behind `farm.default()`: the default export, or `module.exports` itself. */
function defaultOf(exports: Exports): unknown {
  const isEsModule = exports.__esModule || types.isModuleNamespaceObject(exports);
  return typeof exports === 'function' && !(isEsModule && 'default' in exports)
    ? exports
    : exports.default;
}
