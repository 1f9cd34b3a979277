// Fails the process, for what no runner has been told of by the time it exits.

import { platform } from '../soft/platform';
import type { Selection, UnreportedFailures } from '../soft/unreported-failures';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Whether the `exit` event has begun. Node has no public way to ask. */
const isExiting = (target: NodeJS.Process): boolean => Boolean(Reflect.get(target, '_exiting'));

export class ExitCodeFallback {
  private hasPrintedFailure = false;
  private removeExitHooks: (() => void) | undefined;

  /** @param exitCode What to exit with, unless the process is failing already. */
  constructor(
    private readonly unreported: UnreportedFailures,
    private readonly exitCode: number,
  ) {}

  /** Prints now what would otherwise wait for the exit. */
  print(selection: Selection): void {
    const error = this.unreported.takeAsError(selection);
    if (!error) return;
    this.hasPrintedFailure = true;
    platform.printMessage(error.message);
  }

  /** Watches the process while there is need. A runner's process outlives a test file's realm. */
  update(target: NodeJS.Process): void {
    if (this.hasPrintedFailure || !this.unreported.isEmpty) {
      this.removeExitHooks ??= this.installExitHooks(target);
    } else {
      this.removeExitHooks?.();
      this.removeExitHooks = undefined;
    }
  }

  private installExitHooks(target: NodeJS.Process): () => void {
    const finish = (code: unknown): unknown => {
      this.print('all');
      if (this.hasPrintedFailure) return (target.exitCode = Number(code) || this.exitCode);
      return code;
    };
    let isEmitting = false;
    const restorers = [
      // After all listeners: a later one may flush, or set the exit code to 0, as Mocha's does.
      wrapMethod(target, 'emit', (emit, self, args) => {
        if (args[0] !== 'exit') return emit.apply(self, args);
        isEmitting = true;
        try {
          return emit.apply(self, args);
        } finally {
          finish(target.exitCode);
        }
      }),
      // A listener that calls `process.exit`, as tape's does, never returns. A program that calls
      // this itself means to skip all listeners, and keeps its code unless a failure is unseen.
      wrapMethod(target, 'reallyExit', (exit, self, [code]) => {
        const mustReport = isExiting(target) || !this.unreported.isEmpty;
        return exit.call(self, mustReport ? finish(code) : code);
      }),
    ];
    // For when another library has put back the `emit` that it found.
    const listener = (): void => {
      if (!isEmitting) finish(target.exitCode);
    };
    target.on('exit', listener);
    // A failure from within a listener is too late for all of those. Microtasks still run after them.
    if (isExiting(target)) void Promise.resolve().then(listener);
    return () => {
      target.off('exit', listener);
      for (const restore of restorers) restore();
    };
  }
}

/** Returns a function that undoes it, unless the method has been replaced again. */
function wrapMethod(
  target: object,
  key: string,
  around: (original: Method, self: unknown, args: unknown[]) => unknown,
): () => void {
  const original = Reflect.get(target, key) as Method;
  const wrapper: Method = function (...args) {
    return around(original, this, args);
  };
  Reflect.set(target, key, wrapper);
  return () => {
    if (Reflect.get(target, key) === wrapper) Reflect.set(target, key, original);
  };
}
