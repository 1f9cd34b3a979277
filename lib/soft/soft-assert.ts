// The public class of soft assertions, and its default instance. The class checks its arguments,
// and leaves its state to a `Recorder`.

import { checkEach, type ItemFunction } from './each';
import type { FailureList } from './failure-list';
import { type PendingCheck, type Context, enclosingPassesCalls } from './context';
import { rethrowFrom, watchForRejection, withGroup } from './group';
import { addLabel, groupsOf } from './labels';
import { platform } from './platform';
import { invalidArgument, invalidOption } from './validation-errors';
import { defaultRecorder, Recorder } from './recorder';
import { softProxy } from './proxy';
import { stripOwnFrames } from './stack';
import {
  type AnyFunction,
  type Done,
  wrapDone,
  takesDoneCallback,
  copySignature,
} from './test-function';
import type {
  Collected,
  EachArguments,
  EachResult,
  NoPromise,
  Passed,
  RecordedError,
  Soft,
  SoftAssertOptions,
  Softened,
} from './types';
import { isAsync } from './value-tests';

/**
 * Called when a scope ends, to return or throw what the scope's caller gets. `result` is what the
 * scope's function returned. `threwOtherError` says that it threw something other than a failed
 * assertion, which is then the last of `failures`.
 */
type OnScopeEnd = (
  failures: FailureList | undefined,
  result: unknown,
  threwOtherError: boolean,
) => unknown;

function checkFunction(fn: unknown, name = 'fn'): asserts fn is AnyFunction {
  if (typeof fn !== 'function') throw invalidArgument(name, 'a function', fn);
}

function checkLabel(label: unknown): string {
  if (typeof label !== 'string') throw invalidArgument('label', 'a string', label);
  return label;
}

function checkNonNegative(name: string, value: number): number {
  if (typeof value === 'number' && value >= 0) return value;
  throw invalidOption(name, 'a number, 0 or more', value);
}

/**
 * Hands `defaultRecorder` to the default instance, since the public constructor takes no recorder.
 */
let recorderForNextInstance: Recorder | undefined;

/** Gathers failed assertions until they are flushed. Instances share nothing. */
export class SoftAssert {
  readonly #recorder = recorderForNextInstance ?? new Recorder();
  readonly #sink = this.#recorder.createSink();

  constructor(options: SoftAssertOptions = {}) {
    const { isAssertionError, reportLimit, settleTimeout } = options;
    if (isAssertionError !== undefined) this.isAssertionError = isAssertionError;
    if (reportLimit !== undefined) this.reportLimit = reportLimit;
    if (settleTimeout !== undefined) this.settleTimeout = settleTimeout;
  }

  /** Says which other errors count as failed assertions, beside those known by their shape. */
  get isAssertionError(): SoftAssertOptions['isAssertionError'] {
    return this.#recorder.isAssertionError;
  }

  set isAssertionError(predicate) {
    if (predicate !== undefined && typeof predicate !== 'function') {
      throw invalidOption('isAssertionError', 'a function', predicate);
    }
    this.#recorder.isAssertionError = predicate;
  }

  /** How many failures a report shows. Past that, it shows a few of each kind. Default: 100. */
  get reportLimit(): number {
    return this.#recorder.reportLimit;
  }

  set reportLimit(count) {
    this.#recorder.reportLimit = Math.max(1, checkNonNegative('reportLimit', count));
  }

  /** How many milliseconds to wait for unawaited checks and for `onFailure`. Default: 2,000. */
  get settleTimeout(): number {
    return this.#recorder.settleTimeout;
  }

  set settleTimeout(ms) {
    this.#recorder.settleTimeout = checkNonNegative('settleTimeout', ms);
  }

  /** Returns a stand-in for an assertion library, which records failures instead of throwing. */
  proxy<T>(library: T): Soft<T> & T {
    // Calls resolve to the overloads of `Soft<T>`. The `& T` lets the user assign the result to a
    // variable of the library's own type.
    return softProxy(this.#sink, library) as Soft<T> & T;
  }

  /** Runs `fn`, and records an assertion failure in it. Any other error is thrown. */
  soft<T>(fn: () => T): Softened<T> {
    checkFunction(fn);
    return this.#check(fn, undefined, []) as Softened<T>;
  }

  /** Returns a function like `fn` that records an assertion failure. Any other error is thrown. */
  wrap<F extends AnyFunction>(fn: F): F {
    checkFunction(fn);
    const check = this.#check.bind(this, fn);
    return copySignature(fn, function (this: unknown, ...args: unknown[]): unknown {
      return check(this, args);
    });
  }

  /** Runs `fn`, and lets the checks inside it throw: for `waitFor`, retries and property tests. */
  hard<T>(fn: () => T): T {
    checkFunction(fn);
    return this.#recorder.run({ ...this.#recorder.current(), mode: 'hard' }, fn);
  }

  /**
   * Runs `fn` as `soft` does, and returns whether every check inside it passed. For an async `fn`
   * it first waits for those that nobody awaited.
   */
  passes<T>(fn: () => T): Passed<T> {
    const outer = this.#recorder.current();
    const passesCall = { hasFailed: false, outer: outer.passesCall };
    const result: unknown = this.#recorder.run({ ...outer, passesCall }, () => this.soft(fn));
    if (!isAsync(result)) return !passesCall.hasFailed as Passed<T>;
    const isInside = (check: PendingCheck): boolean =>
      enclosingPassesCalls(check.context).includes(passesCall);
    const settled = result.then(() =>
      (outer.scope.nearestOpenScope ?? outer.scope).settle(isInside),
    );
    return settled.then(() => !passesCall.hasFailed) as Passed<T>;
  }

  /** Runs `fn` as `soft` does, but only prints the failures inside it. They fail nothing. */
  warn<T>(fn: () => T): Softened<T> {
    const context: Context = { ...this.#recorder.current(), mode: 'warn', passesCall: undefined };
    return this.#recorder.run(context, () => this.soft(fn));
  }

  /** Throws the current scope's failures and forgets them: one as it is, several as one error. */
  flush(): void {
    const failures = this.#recorder.current().scope.nearestOpenScope?.take();
    if (failures) throw failures.toThrown();
  }

  /**
   * Runs `fn` in a new scope, and then throws that scope's failures, along with any error from
   * `fn`. For an async `fn` it first waits for checks that nobody awaited.
   */
  softly<T>(fn: () => T): T;
  softly<T>(label: string, fn: () => T): T;
  softly(...args: [unknown] | [unknown, unknown]): unknown {
    const label = args.length > 1 ? checkLabel(args[0]) : undefined;
    return this.#inScope(label, args.at(-1), (failures, result) => {
      if (failures) throw failures.toThrown();
      return result;
    });
  }

  /** Returns a function like `fn` that runs through `softly`. */
  scoped<F extends AnyFunction>(fn: F): F;
  scoped<F extends AnyFunction>(label: string, fn: F): F;
  scoped(...args: [unknown] | [unknown, unknown]): AnyFunction {
    const fn = args.at(-1);
    checkFunction(fn);
    const label = args.length > 1 ? checkLabel(args[0]) : undefined;
    const inScope = this.#inScope.bind(this, label);
    return copySignature(fn, function (this: unknown, ...callArgs: unknown[]): unknown {
      const finishSkip = platform.deferSkip?.(callArgs[0]);
      const onScopeEnd: OnScopeEnd = (failures, result) => {
        // A skip would hide the failures, so the test is skipped only if it has none.
        finishSkip?.(!failures);
        if (failures) throw failures.toThrown();
        return result;
      };
      if (!takesDoneCallback(fn, this, callArgs))
        return inScope(() => Reflect.apply(fn, this, callArgs), onScopeEnd);
      // The test ends by calling `done`, so the scope stays open until then.
      const done = callArgs.pop() as Done;
      let finish!: (...outcome: unknown[]) => void;
      const finished = new Promise<unknown[]>((resolve, reject) => {
        // `outcome` holds the arguments of `done`. The first is the error, if the test has failed.
        finish = (...outcome) => (outcome[0] ? reject(outcome[0]) : resolve(outcome));
      });
      const body = (): unknown => {
        Reflect.apply(fn, this, [...callArgs, wrapDone(done, finish)]);
        return finished;
      };
      const ended = inScope(body, onScopeEnd) as typeof finished;
      return void ended.then((outcome) => done(...outcome), done);
    });
  }

  /** Runs `fn`, and names the failures inside it. Groups nest. */
  group<T>(label: string, fn: () => T): T {
    checkLabel(label);
    checkFunction(fn);
    const context = withGroup(this.#recorder.current(), label);
    try {
      return watchForRejection(context, this.#recorder.bind(context, fn)());
    } catch (error) {
      return rethrowFrom(context, error);
    }
  }

  /**
   * Checks each item in a group of its own, one after another, and goes on past one that throws. A
   * group is named by `label`, or else by the item's index or key.
   */
  each<Items extends object | string, T>(
    items: NoPromise<Items>,
    fn: (...args: EachArguments<Items>) => T,
  ): EachResult<Items, T>;
  each<Items extends object | string, T>(
    items: NoPromise<Items>,
    label: (...args: EachArguments<Items>) => unknown,
    fn: (...args: EachArguments<Items>) => T,
  ): EachResult<Items, T>;
  each(items: unknown, ...functions: unknown[]): unknown {
    const [label, fn] = functions.length > 1 ? functions : [undefined, functions[0]];
    if (label !== undefined) checkFunction(label, 'label');
    checkFunction(fn);
    return checkEach(this.#recorder, items, label as ItemFunction | undefined, fn as ItemFunction);
  }

  /**
   * Runs `fn` in a new scope, and returns its failures. It throws only if `fn` throws an error that
   * is not a failed assertion.
   */
  collect<T>(fn: () => T): Collected<T> {
    return this.#inScope(undefined, fn, (failures, _result, threwOtherError) => {
      if (threwOtherError) throw failures!.toThrown();
      return failures?.errorsWithGroups() ?? [];
    }) as Collected<T>;
  }

  /** Returns the current scope's failures so far. They stay recorded. */
  failures(): RecordedError[] {
    const scope = this.#recorder.current().scope.nearestOpenScope;
    return scope?.peek()?.errorsWithGroups() ?? [];
  }

  /** Waits for the current scope's async checks, and fails those that outlast `settleTimeout`. */
  async settle(): Promise<void> {
    await this.#recorder.current().scope.nearestOpenScope?.settle();
  }

  /**
   * Calls `listener` when a check fails softly, outside `warn`. If the listener returns a promise,
   * an awaited check and its scope wait for that. Returns a function that removes the listener.
   */
  onFailure(listener: (error: Error, groups: readonly string[]) => unknown): () => void {
    checkFunction(listener, 'listener');
    const { failureListeners } = this.#recorder;
    failureListeners.add(listener);
    return () => void failureListeners.delete(listener);
  }

  /** Calls `fn`, and records the assertion failure that it throws or rejects with. */
  #check(fn: AnyFunction, self: unknown, args: unknown[]): unknown {
    try {
      const result: unknown = Reflect.apply(fn, self, args);
      return isAsync(result) ? this.#sink.captureAsync(result) : result;
    } catch (error) {
      return void this.#sink.capture(error);
    }
  }

  /** Runs `fn` in a new scope, and returns the result of `onScopeEnd`, or a promise of that. */
  #inScope(label: string | undefined, fn: unknown, onScopeEnd: OnScopeEnd): unknown {
    checkFunction(fn);
    const recorder = this.#recorder;
    const outer = recorder.current();
    const context = recorder.open(outer, label);
    const { scope, groups } = context;
    const succeed = (result: unknown): unknown => onScopeEnd(scope.close(), result, false);
    const fail = (error: unknown): unknown => {
      const threwOtherError = !recorder.recognises(error);
      const isSkip = platform.isSkipSignal(error);
      // Throw the error by itself if the scope has no failures, or if the error skips the test. A
      // runner drops the error of a skipped test, so the failures then move to the outer scope.
      if (threwOtherError && (scope.errors.length === 0 || isSkip)) {
        if (!isSkip) addLabel(error, groupsOf(error, groups));
        outer.scope.addAll(scope.close());
        // `scoped` needs this call, to make a skip that it has deferred.
        onScopeEnd(undefined, undefined, false);
        throw error;
      }
      stripOwnFrames(error);
      scope.add(error, { groups, hard: true });
      return onScopeEnd(scope.close(), undefined, threwOtherError);
    };
    let result: unknown;
    try {
      result = recorder.run(context, fn as () => unknown);
    } catch (error) {
      return fail(error);
    }
    if (!isAsync(result)) return succeed(result);
    // A thenable that is not a native promise may start its work only when it is awaited, so it is
    // awaited inside the scope.
    const promise = platform.isPromise(result) ? result : recorder.run(context, async () => result);
    return Promise.resolve(promise)
      .finally(() => scope.settle())
      .then(succeed, fail);
  }
}

recorderForNextInstance = defaultRecorder;
/** The instance that the package's own functions, and the runner adapters, use. */
export const softAssert: SoftAssert = new SoftAssert();
recorderForNextInstance = undefined;
