// Wraps one of Mocha's tests under WebdriverIO, which puts a function of its own around the user's.
// That function calls the `beforeTest` hooks, tries the user's function as often as
// `it(title, fn, retries)` allows, and calls the `afterTest` hooks. Our code runs on both sides of
// it. WebdriverIO drops an error that comes after a timeout, or that has a `matcherName`, so
// failures are never thrown through it: they stay in their scope.

import { Attempt } from '../../soft/attempt';
import { errorWithoutFrames } from '../../soft/stand-in';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { Scope } from '../../soft/scope';
import { labelThrown, prepareThrown } from '../../soft/labels';
import { type AnyFunction, copySignature } from '../../soft/test-function';
import { combineErrors } from '../combine-errors';
import { type Runnable, wrapFunctionOf } from '../mocha/internals';
import { isSkipSignal } from '../skip-signal';

type Body = () => unknown;

/** Runs the user's function, and waits for its checks, so that `afterTest` sees their failures. */
async function runLastTry(attempt: Attempt, body: Body): Promise<unknown> {
  const { scope, groups } = attempt.context;
  try {
    const result = await attempt.runAsync(body);
    await attempt.waitForBodyChecks();
    // Mocha's adapter would otherwise wait again for the checks that have outlasted this wait.
    attempt.beginBody();
    return result;
  } catch (error) {
    labelThrown(error);
    if (scope.errors.length === 0) throw error;
    // `afterTest` then gets one error that reports everything. A skip undoes no failure.
    if (!isSkipSignal(error)) scope.add(error, { groups, hard: true });
    return undefined;
  }
}

/** Runs the user's function in `scope`, and throws if it has failed, so that it is tried again. */
async function runEarlyTry(scope: Scope, body: Body): Promise<unknown> {
  let result: unknown;
  try {
    result = await recorder.run({ scope, groups: [] }, body);
  } catch (error) {
    prepareThrown(error);
    throw error;
  } finally {
    await scope.waitForChecks();
  }
  if (scope.errors.length > 0) throw errorWithoutFrames('A soft assertion failed');
  scope.close();
  return result;
}

/**
 * With `mochaOpts.parallelMode`, WebdriverIO calls the tests' functions without Mocha's runner, so
 * no adapter has started an attempt. This one lasts as long as the test's function.
 */
async function runInOwnAttempt(test: Runnable, body: Body): Promise<void> {
  const attempt = new Attempt(test.titlePath().join(' › '));
  let thrown: { error: unknown } | undefined;
  try {
    await attempt.runAsync(body);
  } catch (error) {
    thrown = { error };
  }
  await attempt.settle();
  const failures = attempt.end();
  if (failures) throw combineErrors({ failures }, ...(thrown ? [thrown] : []));
  if (thrown) throw thrown.error;
}

/** Returns a function to use instead of WebdriverIO's `it`. */
export function wrapTestDefiner(define: AnyFunction): AnyFunction {
  const defineInScope = (title: unknown, fn: unknown, ...rest: unknown[]): unknown => {
    if (typeof fn !== 'function') return define(title, fn, ...rest);
    const retries = Number(rest.findLast((argument) => typeof argument === 'number') ?? 0);
    let tries = 0;
    let earlyScope: Scope | undefined;

    const inner = function (this: unknown, ...args: unknown[]): unknown {
      const body = (): unknown => Reflect.apply(fn, this, args);
      const { attempt } = recorder.current().scope;
      if (!attempt) return body();
      // A try's failures are discarded only now, when it is certain that another try follows.
      earlyScope?.close();
      earlyScope = tries++ < retries ? recorder.open(attempt.context).scope : undefined;
      return earlyScope ? runEarlyTry(earlyScope, body) : runLastTry(attempt, body);
    };
    const test = define(title, copySignature(fn, inner), ...rest) as Runnable;

    wrapFunctionOf(test, (webdriverioFunction) =>
      copySignature(webdriverioFunction, function (this: unknown, ...args: unknown[]): unknown {
        tries = 0;
        earlyScope = undefined;
        const body = (): unknown => Reflect.apply(webdriverioFunction, this, args);
        return recorder.current().scope.attempt ? body() : runInOwnAttempt(test, body);
      }),
    );
    return test;
  };
  // The properties are `only` and `skip`, which call the global.
  return Object.assign(defineInScope, define);
}
