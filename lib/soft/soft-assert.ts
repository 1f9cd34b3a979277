import type { Accumulator } from '../../binding';
import { invalidArgument, isThenable, messageOf, propertyOf } from '../errors';
import { native } from '../native';
import { type Sink, softProxy } from './proxy';
import { isAssertionError } from './recognise';
import { tidy } from './stack';

/** Gathers failed assertions until they are flushed. Instances share nothing. */
export class SoftAssert {
  #accumulator: Accumulator | undefined;
  #errors: unknown[] = [];

  readonly #sink: Sink = {
    absorb: (error) => {
      tidy(error);
      if (!isAssertionError(error)) throw error;
      this.#accumulator ??= new (native().Accumulator)();
      this.#accumulator.record(messageOf(error), String(propertyOf(error, 'stack') ?? ''));
      this.#errors.push(error);
    },
    follow: (check) => Promise.resolve(check).then(undefined, this.#sink.absorb),
  };

  /** Returns a stand-in for an assertion library, which records failures instead of throwing. */
  proxy<T>(library: T): T {
    return softProxy(this.#sink, library);
  }

  /** Runs `fn`, and records an assertion failure in it. Any other error is thrown. */
  soft<T>(fn: () => T): T | undefined {
    return this.wrap(fn)();
  }

  /** Returns a function like `fn` that records an assertion failure. Any other error is thrown. */
  wrap<F extends (...args: never) => unknown>(fn: F): F {
    if (typeof fn !== 'function') throw invalidArgument('fn', 'a function', fn);
    const sink = this.#sink;
    function wrapped(this: unknown, ...args: unknown[]): unknown {
      try {
        const result: unknown = Reflect.apply(fn, this, args);
        return isThenable(result) ? sink.follow(result) : result;
      } catch (error) {
        return sink.absorb(error);
      }
    }
    const same = { name: { value: fn.name }, length: { value: fn.length } };
    return Object.defineProperties(wrapped, same) as unknown as F;
  }

  /** Throws what has been recorded, and forgets it: one failure as it is, several as one error. */
  flush(): void {
    const errors = this.#errors;
    if (errors.length === 0) return;
    this.#errors = [];
    const report = this.#accumulator!.flush();
    throw errors.length === 1 ? errors[0] : Object.assign(new Error(report), { errors });
  }
}

/** The instance that the package's own functions use. */
export const softAssert: SoftAssert = new SoftAssert();

/** Returns a stand-in for an assertion library, which records failures instead of throwing. */
export const proxy: SoftAssert['proxy'] = softAssert.proxy.bind(softAssert);
/** Runs `fn`, and records an assertion failure in it. Any other error is thrown. */
export const soft: SoftAssert['soft'] = softAssert.soft.bind(softAssert);
/** Returns a function like `fn` that records an assertion failure. Any other error is thrown. */
export const wrap: SoftAssert['wrap'] = softAssert.wrap.bind(softAssert);
/** Throws what has been recorded, and forgets it: one failure as it is, several as one error. */
export const flush: SoftAssert['flush'] = softAssert.flush.bind(softAssert);
