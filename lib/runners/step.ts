// Wraps one test or hook, whether it is sync, async, a generator, or ends by a callback.

import { isThenable } from '../errors';
import type { Context } from '../soft/context';
import { INERT } from '../soft/inert';
import { defaultRecorder as recorder } from '../soft/recorder';
import { tidy } from '../soft/stack';
import { type AnyFunction, type Done, doneLike, like } from '../soft/test-function';

/** Nothing, or the one thing that was thrown, which may be `undefined`. */
export type Thrown = [] | [unknown];

export interface Step {
  context: Context;
  /** What to wait for before `conclude`. A sync step stays sync if there is nothing. */
  wait?(thrown: Thrown): Promise<unknown> | undefined;
  /** Gets what the function threw, and returns what the runner should get. */
  conclude?(thrown: Thrown): Thrown;
}

function finish<T>(step: Step, thrown: Thrown, then: (thrown: Thrown) => T): T | Promise<T> {
  thrown.forEach(tidy);
  const conclude = (): T => then(step.conclude?.(thrown) ?? thrown);
  return step.wait?.(thrown)?.then(conclude) ?? conclude();
}

function raise(thrown: Thrown): void {
  for (const error of thrown) throw error;
}

/**
 * @param begin Gives the step for one run of `fn`. With none, it runs as it is.
 * @param doneAt Which argument is `done`, for a function that takes it.
 */
export function inStep<F extends AnyFunction>(
  fn: F,
  begin: (...args: unknown[]) => Step | undefined,
  doneAt = 0,
): F {
  return like(fn, function (this: unknown, ...args: unknown[]): unknown {
    const step = begin(...args);
    if (!step) return Reflect.apply(fn, this, args);
    const done = typeof args[doneAt] === 'function' ? (args[doneAt] as Done) : undefined;
    if (done) {
      args[doneAt] = doneLike(done, (reason) => {
        void finish(step, reason ? [reason] : [], (thrown) => done(...thrown));
      });
    }
    let result: unknown;
    try {
      result = recorder.run(step.context, () => Reflect.apply(fn, this, args));
    } catch (error) {
      if (!done) return finish(step, [error], raise);
      let isSync = true;
      void finish(step, [error], (thrown) =>
        isSync && thrown.length ? raise(thrown) : done(...thrown),
      );
      return void (isSync = false);
    }
    if (result === INERT) result = undefined;
    if (done) return result;
    if (!isThenable(result)) return finish(step, [], raise) ?? result;
    return Promise.resolve(result).then(
      (value) => finish(step, [], (thrown) => raise(thrown) ?? value),
      (error) => finish(step, [error], raise),
    );
  });
}

/** The same for a generator function, which its runner steps through, awaiting what it yields. */
export function generatorInStep<F extends AnyFunction>(fn: F, begin: () => Step | undefined): F {
  return like(fn, function* (this: unknown): Generator<unknown, void> {
    const generator = Reflect.apply(fn, this, []) as Generator<unknown, void>;
    const step = begin();
    if (!step) return yield* generator;
    const inContext: IterableIterator<unknown> = {
      next: (value) => recorder.run(step.context, () => generator.next(value)),
      throw: (error) => recorder.run(step.context, () => generator.throw(error)),
      [Symbol.iterator]: () => inContext,
    };
    let thrown: Thrown = [];
    try {
      yield* inContext;
    } catch (error) {
      thrown = [error];
    }
    const waiting = finish(step, thrown, raise);
    if (waiting) yield waiting;
  });
}
