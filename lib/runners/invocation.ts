// Wraps one test or hook, whether it is sync, async, a generator, or ends by a callback.

import { isThenable } from '../errors';
import type { Context } from '../soft/context';
import { INERT } from '../soft/inert';
import { defaultRecorder as recorder } from '../soft/recorder';
import { stripOwnFrames } from '../soft/stack';
import { type AnyFunction, type Done, wrapDone, copySignature } from '../soft/test-function';

/** Nothing, or the one thing that was thrown, which may be `undefined`. */
export type Thrown = [] | [unknown];

export interface Invocation {
  context: Context;
  /** What to wait for before `conclude`. A sync step stays sync if there is nothing. */
  waitForChecks?(thrown: Thrown): Promise<unknown> | undefined;
  /** Gets what the function threw, and returns what the runner should get. */
  resolveThrown?(thrown: Thrown): Thrown;
}

function finish<T>(
  invocation: Invocation,
  thrown: Thrown,
  then: (thrown: Thrown) => T,
): T | Promise<T> {
  thrown.forEach(stripOwnFrames);
  const conclude = (): T => then(invocation.resolveThrown?.(thrown) ?? thrown);
  return invocation.waitForChecks?.(thrown)?.then(conclude) ?? conclude();
}

function throwIfAny(thrown: Thrown): void {
  for (const error of thrown) throw error;
}

/**
 * @param begin Gives the step for one run of `fn`. With none, it runs as it is.
 * @param doneIndex Which argument is `done`, for a function that takes it.
 */
export function wrapTestFunction<F extends AnyFunction>(
  fn: F,
  begin: (...args: unknown[]) => Invocation | undefined,
  doneIndex = 0,
): F {
  return copySignature(fn, function (this: unknown, ...args: unknown[]): unknown {
    const invocation = begin(...args);
    if (!invocation) return Reflect.apply(fn, this, args);
    const done = typeof args[doneIndex] === 'function' ? (args[doneIndex] as Done) : undefined;
    if (done) {
      args[doneIndex] = wrapDone(done, (reason) => {
        void finish(invocation, reason ? [reason] : [], (thrown) => done(...thrown));
      });
    }
    let result: unknown;
    try {
      result = recorder.run(invocation.context, () => Reflect.apply(fn, this, args));
    } catch (error) {
      if (!done) return finish(invocation, [error], throwIfAny);
      let isSync = true;
      void finish(invocation, [error], (thrown) =>
        isSync && thrown.length ? throwIfAny(thrown) : done(...thrown),
      );
      isSync = false;
      return undefined;
    }
    if (result === INERT) result = undefined;
    if (done) return result;
    if (!isThenable(result)) return finish(invocation, [], throwIfAny) ?? result;
    return Promise.resolve(result).then(
      (value) => finish(invocation, [], (thrown) => throwIfAny(thrown) ?? value),
      (error) => finish(invocation, [error], throwIfAny),
    );
  });
}

/** The same for a generator function, which its runner steps through, awaiting what it yields. */
export function wrapTestGenerator<F extends AnyFunction>(
  fn: F,
  begin: () => Invocation | undefined,
): F {
  return copySignature(fn, function* (this: unknown): Generator<unknown, void> {
    const generator = Reflect.apply(fn, this, []) as Generator<unknown, void>;
    const invocation = begin();
    if (!invocation) return yield* generator;
    const inContext: IterableIterator<unknown> = {
      next: (value) => recorder.run(invocation.context, () => generator.next(value)),
      throw: (error) => recorder.run(invocation.context, () => generator.throw(error)),
      [Symbol.iterator]: () => inContext,
    };
    let thrown: Thrown = [];
    try {
      yield* inContext;
    } catch (error) {
      thrown = [error];
    }
    const waiting = finish(invocation, thrown, throwIfAny);
    if (waiting) yield waiting;
  });
}
