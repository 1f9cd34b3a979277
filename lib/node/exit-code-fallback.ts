// The fallback of last resort on Node. When the process exits, it prints the failures that no
// runner has been given, and sets a failing exit code. A farm's worker sends them to its parent
// instead, because nobody looks at a worker's exit code.

import { platform } from '../soft/platform';
import type { Selection, UnreportedFailures } from '../soft/unreported-failures';
import { workerHooks } from '../worker-hooks';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Whether the `exit` event has begun. Node has no public way to ask. */
const isExiting = (target: NodeJS.Process): boolean => Boolean(Reflect.get(target, '_exiting'));

export class ExitCodeFallback {
  private hasPrintedFailure = false;
  private removeExitHooks: (() => void) | undefined;

  /**
   * @param exitCode The code to exit with, unless the process already has a failing one.
   * @param realm The `globalThis` on which a farm's worker has put its hooks.
   */
  constructor(
    private readonly unreported: UnreportedFailures,
    private readonly exitCode: number,
    private readonly realm: object,
  ) {}

  /**
   * In a farm's worker, sends the selected failures to the parent. Anywhere else, prints them and
   * remembers that the process must fail.
   */
  report(selection: Selection): void {
    const worker = workerHooks(this.realm);
    if (worker) {
      for (const { failures } of this.unreported.take(selection)) worker.stray(failures);
      return;
    }
    const error = this.unreported.takeAsError(selection);
    if (!error) return;
    this.hasPrintedFailure = true;
    platform.printMessage(error.message);
  }

  /**
   * Hooks into the exit of `target` only while there is something to report, or a failure has been
   * printed and needs its exit code. A runner's process outlives each test file's realm, and a hook
   * that stayed would keep that realm in memory.
   */
  update(target: NodeJS.Process): void {
    if (this.hasPrintedFailure || !this.unreported.isEmpty) {
      this.removeExitHooks ??= this.installExitHooks(target);
    } else {
      this.removeExitHooks?.();
      this.removeExitHooks = undefined;
    }
  }

  /** Returns a function that removes the hooks. */
  private installExitHooks(target: NodeJS.Process): () => void {
    // Reports what is left, and returns the code to exit with in place of `code`.
    const finish = (code: unknown): unknown => {
      this.report('all');
      if (this.hasPrintedFailure) return (target.exitCode = Number(code) || this.exitCode);
      return code;
    };
    let isEmitting = false;
    const restorers = [
      // Report after all `exit` listeners have run. A listener that comes after ours may flush, or
      // set the exit code to 0, as Mocha's does.
      wrapMethod(target, 'emit', (emit, self, args) => {
        if (args[0] !== 'exit') return emit.apply(self, args);
        isEmitting = true;
        try {
          return emit.apply(self, args);
        } finally {
          finish(target.exitCode);
        }
      }),
      // An `exit` listener that calls `process.exit`, as tape's does, never returns: Node goes
      // straight to its private `reallyExit`. A program that calls `reallyExit` itself means to
      // skip all listeners, and keeps its exit code unless a failure has not been printed.
      wrapMethod(target, 'reallyExit', (exit, self, [code]) => {
        const mustReport = isExiting(target) || !this.unreported.isEmpty;
        return exit.call(self, mustReport ? finish(code) : code);
      }),
    ];
    // This listener covers the case that another library has restored the original `emit`.
    const listener = (): void => {
      if (!isEmitting) finish(target.exitCode);
    };
    target.on('exit', listener);
    // If the failure happened inside an `exit` listener, the hooks above come too late. Microtasks
    // still run after the listeners.
    if (isExiting(target)) void Promise.resolve().then(listener);
    return () => {
      target.off('exit', listener);
      for (const restore of restorers) restore();
    };
  }
}

/** Wraps a method. Returns a function that restores it, unless it has been replaced again since. */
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
