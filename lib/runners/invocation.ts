// Wraps the function of a test or hook, whether it is sync, async, a generator, or ends by calling
// `done`. The adapters for Jest, Jasmine and node:test use it.

import { isThenable } from '../errors';
import type { Context } from '../soft/context';
import { isInert } from '../soft/inert';
import { defaultRecorder as recorder } from '../soft/recorder';
import { prepareThrown } from '../soft/labels';
import { type AnyFunction, type Done, wrapDone, copySignature } from '../soft/test-function';

/** Empty if the function did not throw. Otherwise it holds the thrown value, even `undefined`. */
export type Thrown = [] | [unknown];

/** An adapter's instructions for one call of a test or hook function. */
export interface Invocation {
  /** The context in which the function runs. */
  context: Context;
  /**
   * Called when the function has ended. Returns a promise to wait for before `resolveThrown`, or
   * undefined, in which case a sync function stays sync.
   */
  waitForChecks?(thrown: Thrown): Promise<unknown> | undefined;
  /** Receives what the function threw, and returns what the runner should see as thrown. */
  resolveThrown?(thrown: Thrown): Thrown;
}

/** Takes the steps that follow the function's end, and passes the final `Thrown` to `then`. */
function finish<T>(
  invocation: Invocation,
  thrown: Thrown,
  then: (thrown: Thrown) => T,
): T | Promise<T> {
  thrown.forEach(prepareThrown);
  const conclude = (): T => then(invocation.resolveThrown?.(thrown) ?? thrown);
  return invocation.waitForChecks?.(thrown)?.then(conclude) ?? conclude();
}

function throwIfAny(thrown: Thrown): void {
  for (const error of thrown) throw error;
}

/**
 * Returns a function to give the runner instead of `fn`.
 * @param begin Called with the arguments of each call. If it returns undefined, `fn` runs
 *   unchanged.
 * @param doneIndex The position of the `done` argument, for a function that takes one.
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
      // The function threw before it called `done`. Rethrow if there is no check to wait for, and
      // otherwise report through `done`.
      let isSync = true;
      void finish(invocation, [error], (thrown) =>
        isSync && thrown.length ? throwIfAny(thrown) : done(...thrown),
      );
      isSync = false;
      return undefined;
    }
    // A failed soft check evaluates to an inert value, so `() => check()` returns that. It is
    // dropped, because a runner may refuse a test that returns anything but a promise.
    if (isInert(result)) result = undefined;
    if (done) return result;
    if (!isThenable(result)) return finish(invocation, [], throwIfAny) ?? result;
    return Promise.resolve(result).then(
      (value) => finish(invocation, [], (thrown) => throwIfAny(thrown) ?? value),
      (error) => finish(invocation, [error], throwIfAny),
    );
  });
}

/**
 * Like `wrapTestFunction`, for a generator function. Its runner awaits each value that it yields.
 */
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

/**
 * Calls `fn` from a microtask, so that the stack of an error that it throws has no frame of ours.
 * Bun and Deno print the frames that the engine has captured, which `stripOwnFrames` cannot change
 * without losing the source line that they show. For the same reason, the caller must not `await`
 * the result: an async function would be listed among the frames.
 */
export function callOnEmptyStack(
  fn: AnyFunction,
  self: unknown,
  args: unknown[],
): Promise<unknown> {
  return Promise.resolve().then(Reflect.apply.bind(undefined, fn, self, args));
}
