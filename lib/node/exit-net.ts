// Fails the process, for what no runner has been told of by the time it exits.

import { host } from '../soft/host';
import type { Portion, SafetyNet } from '../soft/safety-net';

type Method = (this: unknown, ...args: unknown[]) => unknown;

export class ExitNet {
  private failed = false;
  private disarm: (() => void) | undefined;

  /** @param code What to exit with, unless the process is failing already. */
  constructor(
    private readonly net: SafetyNet,
    private readonly code: number,
  ) {}

  /** Prints now what would otherwise wait for the exit. */
  show(portion: Portion): void {
    const error = this.net.drain(portion);
    if (!error) return;
    this.failed = true;
    host.show(error.message);
  }

  /** Watches the process while there is need. A runner's process outlives a test file's realm. */
  update(target: NodeJS.Process): void {
    if (this.failed || !this.net.isEmpty) return void (this.disarm ??= this.arm(target));
    this.disarm?.();
    this.disarm = undefined;
  }

  private arm(target: NodeJS.Process): () => void {
    const finish = (code: unknown): unknown => {
      this.show('all');
      if (this.failed) return (target.exitCode = Number(code) || this.code);
      return code;
    };
    let isEmitting = false;
    const restorers = [
      // After all listeners: a later one may flush, or set the exit code to 0, as Mocha's does.
      replace(target, 'emit', (emit, self, args) => {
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
      replace(target, 'reallyExit', (exit, self, [code]) =>
        exit.call(self, Reflect.get(target, '_exiting') || !this.net.isEmpty ? finish(code) : code),
      ),
    ];
    // For when another library has put back the `emit` that it found.
    const listener = (): void => void (isEmitting || finish(target.exitCode));
    target.on('exit', listener);
    // A failure from within a listener is too late for all of those. Microtasks still run after them.
    if (Reflect.get(target, '_exiting')) void Promise.resolve().then(listener);
    return () => {
      target.off('exit', listener);
      for (const restore of restorers) restore();
    };
  }
}

/** Returns a function that undoes it, unless the method has been replaced again. */
function replace(
  target: object,
  key: string,
  around: (original: Method, self: unknown, args: unknown[]) => unknown,
): () => void {
  const original = Reflect.get(target, key) as Method;
  const wrapper: Method = function (...args) {
    return around(original, this, args);
  };
  Reflect.set(target, key, wrapper);
  return () => void (Reflect.get(target, key) === wrapper && Reflect.set(target, key, original));
}
