import { isThenable, propertyOf } from '../errors';
import type { Batch } from './batch';
import { invalidArgument, invalidOption } from './invalid';
import { defaultLedger, Ledger } from './ledger';
import { softProxy } from './proxy';
import { tidy } from './stack';
import type { Collected, Soft, SoftAssertOptions, Softened } from './types';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
type AnyFunction = Function;

function checkFunction(fn: unknown, name = 'fn'): asserts fn is AnyFunction {
  if (typeof fn !== 'function') throw invalidArgument(name, 'a function', fn);
}

function checkLabel(label: unknown): string {
  if (typeof label !== 'string') throw invalidArgument('label', 'a string', label);
  return label;
}

function amount(name: string, value: number): number {
  if (typeof value === 'number' && value >= 0) return value;
  throw invalidOption(name, 'a number, 0 or more', value);
}

/** Runners look at a function's length, and reporters at its name. */
export function like<F extends AnyFunction>(original: F, wrapper: AnyFunction): F {
  const same = { name: { value: original.name }, length: { value: original.length } };
  return Object.defineProperties(wrapper, same) as F;
}

let ledgerForNext: Ledger | undefined;

/** Gathers failed assertions until they are flushed. Instances share nothing. */
export class SoftAssert {
  readonly #ledger = ledgerForNext ?? new Ledger();
  readonly #sink = this.#ledger.sink();

  constructor(options: SoftAssertOptions = {}) {
    const { isAssertionError, reportLimit, settleTimeout } = options;
    if (isAssertionError !== undefined) this.isAssertionError = isAssertionError;
    if (reportLimit !== undefined) this.reportLimit = reportLimit;
    if (settleTimeout !== undefined) this.settleTimeout = settleTimeout;
  }

  /** Says which other errors count as failed assertions, beside those known by their shape. */
  get isAssertionError(): SoftAssertOptions['isAssertionError'] {
    return this.#ledger.isAssertionError;
  }

  set isAssertionError(predicate) {
    if (predicate !== undefined && typeof predicate !== 'function') {
      throw invalidOption('isAssertionError', 'a function', predicate);
    }
    this.#ledger.isAssertionError = predicate;
  }

  /** How many failures a report shows. It counts the rest. Default: 100. */
  get reportLimit(): number {
    return this.#ledger.reportLimit;
  }

  set reportLimit(count) {
    this.#ledger.reportLimit = Math.max(1, amount('reportLimit', count));
  }

  /** How many milliseconds a scope waits for checks that nobody awaited. Default: 2,000. */
  get settleTimeout(): number {
    return this.#ledger.settleTimeout;
  }

  set settleTimeout(ms) {
    this.#ledger.settleTimeout = amount('settleTimeout', ms);
  }

  /** Returns a stand-in for an assertion library, which records failures instead of throwing. */
  proxy<T>(library: T): Soft<T> {
    return softProxy(this.#sink, library) as Soft<T>;
  }

  /** Runs `fn`, and records an assertion failure in it. Any other error is thrown. */
  soft<T>(fn: () => T): Softened<T> {
    return this.wrap(fn)() as Softened<T>;
  }

  /** Returns a function like `fn` that records an assertion failure. Any other error is thrown. */
  wrap<F extends AnyFunction>(fn: F): F {
    checkFunction(fn);
    const sink = this.#sink;
    return like(fn, function (this: unknown, ...args: unknown[]): unknown {
      try {
        const result: unknown = Reflect.apply(fn, this, args);
        return isAsync(result) ? sink.follow(result) : result;
      } catch (error) {
        return sink.absorb(error);
      }
    });
  }

  /** Throws the current scope's failures and forgets them: one as it is, several as one error. */
  flush(): void {
    const batch = this.#ledger.current().scope.heir?.take();
    if (batch) throw batch.toError();
  }

  /**
   * Runs `fn` in a new scope, and then throws that scope's failures, along with any error from `fn`.
   * For an async `fn` it first waits for checks that nobody awaited.
   */
  softly<T>(fn: () => T): T;
  softly<T>(label: string, fn: () => T): T;
  softly(...args: [unknown] | [unknown, unknown]): unknown {
    const label = args.length > 1 ? checkLabel(args[0]) : undefined;
    return this.#inScope(label, args.at(-1), (batch, result) => {
      if (batch) throw batch.toError();
      return result;
    });
  }

  /** Returns a function like `fn` that runs through `softly`. */
  scoped<F extends AnyFunction>(fn: F): F;
  scoped<F extends AnyFunction>(label: string, fn: F): F;
  scoped(...args: [unknown] | [unknown, unknown]): AnyFunction {
    const fn = args.at(-1);
    checkFunction(fn);
    const labels = args.length > 1 ? [checkLabel(args[0])] : [];
    const softly = this.softly.bind(this, ...(labels as [])) as (body: () => unknown) => unknown;
    return like(fn, function (this: unknown, ...given: unknown[]): unknown {
      if (!endsByCallback(given)) return softly(() => Reflect.apply(fn, this, given));
      const [context, done] = given;
      const body = (): Promise<void> =>
        new Promise((resolve, reject) => {
          Reflect.apply(fn, this, [
            context,
            (error: unknown) => (error ? reject(error) : resolve()),
          ]);
        });
      return void (softly(body) as Promise<void>).then(() => done(), done);
    });
  }

  /** Runs `fn`, and names the failures inside it. Groups nest. */
  group<T>(label: string, fn: () => T): T {
    checkLabel(label);
    checkFunction(fn);
    const { scope, groups } = this.#ledger.current();
    return this.#ledger.run({ scope, groups: [...groups, label] }, fn);
  }

  /** Runs `fn` in a new scope, and returns its failures. It throws only if `fn` has a real error. */
  collect<T>(fn: () => T): Collected<T> {
    return this.#inScope(undefined, fn, (batch, _result, broken) => {
      if (broken) throw batch!.toError();
      return batch?.errors ?? [];
    }) as Collected<T>;
  }

  /** The current scope's failures so far. They stay recorded. */
  failures(): Error[] {
    return [...(this.#ledger.current().scope.heir?.errors ?? [])] as Error[];
  }

  /** Waits for the current scope's async checks, up to `settleTimeout`. */
  async settle(): Promise<void> {
    await this.#ledger.current().scope.heir?.settle();
  }

  /**
   * Calls `listener` at the moment of each failure. A scope waits for a promise that it returns, as
   * for a check. Returns a function that removes the listener.
   */
  onFailure(listener: (error: Error, groups: readonly string[]) => unknown): () => void {
    checkFunction(listener, 'listener');
    const { listeners } = this.#ledger;
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  /** `conclude` is told whether `fn` threw something that is no failed assertion. */
  #inScope(
    label: string | undefined,
    fn: unknown,
    conclude: (batch: Batch | undefined, result: unknown, broken: boolean) => unknown,
  ): unknown {
    checkFunction(fn);
    const ledger = this.#ledger;
    const context = ledger.open(ledger.current(), label);
    const { scope, groups } = context;
    const succeed = (result: unknown): unknown => conclude(scope.close(), result, false);
    const fail = (error: unknown): unknown => {
      const broken = !ledger.recognises(error);
      if (broken && scope.errors.length === 0) {
        scope.close();
        throw error;
      }
      tidy(error);
      scope.add(error, { groups, hard: true });
      return conclude(scope.close(), undefined, broken);
    };
    let result: unknown;
    try {
      result = ledger.run(context, fn as () => unknown);
    } catch (error) {
      return fail(error);
    }
    if (!isAsync(result)) return succeed(result);
    const settled = Promise.resolve(result).finally(() => scope.settle());
    return settled.then(succeed, fail);
  }
}

/** node:test's `(t, done)`. */
function endsByCallback(args: unknown[]): args is [unknown, (error?: unknown) => void] {
  return typeof args[1] === 'function' && typeof propertyOf(args[0], 'diagnostic') === 'function';
}

/** Asks with `in` first: some assertion chains throw when an unknown property is read. */
function isAsync(result: unknown): result is PromiseLike<unknown> {
  return Object(result) === result && 'then' in (result as object) && isThenable(result);
}

ledgerForNext = defaultLedger;
/** The instance that the package's own functions, and the runner adapters, use. */
export const softAssert: SoftAssert = new SoftAssert();
ledgerForNext = undefined;
