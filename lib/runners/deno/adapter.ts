// The adapter for `deno test`. It replaces `Deno.test`, its each-hooks and `t.step` with functions
// that wrap the user's own. @std/testing/bdd and node:test call those too. lib/node/deno.ts loads
// it. Failures that belong to no test are left to fallback.ts.

import { messageOf, propertyOf } from '../../errors';
import { shared } from '../../shared';
import { platform } from '../../soft/platform';
import { type AnyFunction, copySignature } from '../../soft/test-function';
import { assertHasMembers, misplacedAdapterError } from '../runner-access';
import {
  deno,
  forwardTo,
  type Hook,
  isDenoTest,
  type Register,
  type TestContext,
} from './internals';
import { type Call, RunningTest } from './running-test';

type Run = (call: Call) => unknown;

/** Deno runs the tests of a file one at a time, and each file in its own isolate. */
let running: RunningTest;
// Deno passes the same `TestContext` to every retry of a test, so that object identifies the test.
const originalSteps = new WeakMap<TestContext, AnyFunction>();
const latestAttempts = new WeakMap<TestContext, RunningTest>();

/** The wrapper keeps the properties of `fn`, from which Deno may read the test's location. */
function wrap(fn: AnyFunction, run: Run): AnyFunction {
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    return run([fn, this, args]);
  };
  return copySignature(fn, Object.assign(wrapper, fn));
}

/**
 * Returns a stand-in for `Deno.test`, `t.step` or a hook's function. In every overload, the user's
 * function is an argument, or the `fn` of one. Anything else is left for Deno to accept or refuse.
 */
function wrappingFunctions(original: AnyFunction, run: Run): AnyFunction {
  return forwardTo(original, (args) =>
    args.map((it) => {
      if (typeof it === 'function') return wrap(it, run);
      const fn = propertyOf(it, 'fn');
      return typeof fn === 'function' ? { ...(it as object), fn: wrap(fn, run) } : it;
    }),
  );
}

/** Deno passes the `TestContext` last, because `Deno.test.each` passes its case's values first. */
const contextOf = ([, , args]: Call): TestContext => args.at(-1) as TestContext;

/** Makes the steps of a test or step collect their soft failures, and returns its name. */
function adaptContext(test: RunningTest, testCall: Call): string {
  const t = contextOf(testCall);
  assertHasMembers('deno', t, ['name', 'step']);
  if (!originalSteps.has(t)) originalSteps.set(t, t.step);
  t.step = wrappingFunctions(originalSteps.get(t)!, (call) =>
    test.runStep(adaptContext(test, call), call),
  );
  return t.name;
}

const runBody: Run = (call) => {
  const name = adaptContext(running, call);
  const t = contextOf(call);
  latestAttempts.get(t)?.discard();
  latestAttempts.set(t, running);
  return running.runBody(name, call);
};

function adaptRegister<R extends Register>(original: R): R {
  const adapted = Object.assign(wrappingFunctions(original, runBody), original);
  const { each } = original;
  if (each) adapted.each = (cases) => wrappingFunctions(each(cases), runBody);
  return adapted;
}

function install(): true {
  if (!isDenoTest) throw misplacedAdapterError('deno', 'works only under `deno test`');
  const { test } = deno!;
  try {
    assertHasMembers('deno', test, ['only', 'beforeEach', 'afterEach', 'afterAll']);
  } catch (error) {
    // Deno runs the test file even if a preload has thrown, and shows only the last uncaught error
    // of that file. This error is therefore printed too, so that a later one cannot hide it.
    platform.printMessage(messageOf(error));
    throw error;
  }
  // `beforeEach` hooks run first to last and `afterEach` hooks last to first, so the attempt
  // begins before all of the user's hooks, and ends after them.
  test.beforeEach(() => {
    running?.abandon();
    running = new RunningTest();
  });
  test.afterEach(() => running.end());
  deno!.test = Object.assign(adaptRegister(test), {
    only: adaptRegister(test.only),
    beforeEach: wrappingFunctions(test.beforeEach, (call) => running.runBeforeEach(call)) as Hook,
    afterEach: wrappingFunctions(test.afterEach, (call) => running.runAfterEach(call)) as Hook,
  });
  return true;
}

shared('deno adapter', install);
