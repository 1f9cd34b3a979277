// The adapter for Rstest. It gives each attempt at a test a scope. Rstest has no hook that runs
// around a test, so the adapter wraps each test's body, and the functions that define hooks and
// fixtures. lib/node/rstest.ts installs it.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { copySignature } from '../../soft/test-function';
import {
  assertHasMembers,
  defineHiddenMethod,
  interceptWrites,
  misplacedAdapterError,
  unsupportedRunnerError,
} from '../runner-access';
import type { Thrown } from '../invocation';
import { isSkipSignal } from '../skip-signal';
import { type Assertion, testOf } from '../vitest/internals';
import { adaptSoftChecks, noteAttempt } from '../vitest/soft-checks';
import { wrapFixtures } from './fixtures';
import {
  type Api,
  API_GLOBAL,
  BODY,
  BUNDLED_API_GLOBAL,
  CONTEXT,
  type DefineHook,
  FINISHED_CALLBACKS,
  rstestApi,
  type Test,
  type TestContext,
  type TestFn,
} from './internals';

/** Rstest reads this as no timeout. The option `settleTimeout` limits how long our hook waits. */
const NO_TIMEOUT = 0;

const { attempts, adapted } = shared('rstest adapter', () => ({
  attempts: new WeakMap<TestContext, Attempt>(),
  /** The objects that the adapter has patched already: each `Test`, `Api` and `Api.test`. */
  adapted: new WeakSet<object>(),
}));

/** Returns an assertion that `expect.assertions` does not count. */
function createAssertion(expect: Api['expect']): Assertion {
  const { assertionCalls } = expect.getState();
  const assertion = expect(undefined);
  expect.setState({ assertionCalls });
  return assertion;
}

/**
 * Rstest gives out its object for a test only on an assertion. The global `expect` knows just the
 * test that began last, which among concurrent tests may be another one.
 */
function findTest(api: Api, context: TestContext): Test {
  for (const owner of [api, context]) {
    const test = testOf(createAssertion(owner.expect)) as unknown as Test | undefined;
    if (test?.[CONTEXT] === context) return test;
  }
  throw unsupportedRunnerError('rstest', 'test on its assertions');
}

/**
 * Throws the failures so far, ahead of what the function has thrown itself. Rstest shows each member
 * of a thrown array as an error.
 */
function throwFailures(context: TestContext, thrown: Thrown): void {
  // Rstest aborts the signal at a timeout, and then ignores what the function throws. So the
  // failures stay in the scope until the attempt ends.
  const failures = context.signal.aborted ? undefined : attempts.get(context)!.take();
  // A skip after a failure does not undo the failure.
  if (failures) throw [...failures.toErrors(), ...thrown.filter((it) => !isSkipSignal(it))];
  for (const error of thrown) throw error;
}

/**
 * Calls a body, hook or fixture in its attempt. A hook that throws keeps Rstest from calling the
 * next ones, so soft failures alone do not make it throw.
 */
async function runInAttempt(fn: TestFn, context: TestContext): Promise<unknown> {
  const attempt = attempts.get(context);
  if (!attempt) return fn(context);
  return attempt.runAsync(() => fn(context)).catch((error) => throwFailures(context, [error]));
}

function adaptBody(test: Test): void {
  const body = test[BODY];
  if (!body || adapted.has(test)) return;
  adapted.add(test);
  test[BODY] = copySignature(body, async (context: TestContext) => {
    const attempt = attempts.get(context)!;
    attempt.beginBody();
    await runInAttempt(body, context);
    await attempt.waitForBodyChecks();
    throwFailures(context, []);
  });
}

/**
 * Runs the user's callbacks of `onTestFinished` in the attempt, and then ends it. Rstest copies
 * their list once the hooks and fixtures are done, and calls the callbacks in that copy.
 */
function endAfterCallbacks(test: Test, attempt: Attempt): void {
  const end: TestFn = async () => {
    await attempt.settle();
    const errors = attempt.end()?.toErrors();
    if (errors) throw errors;
  };
  const inAttempt = (fn: TestFn): TestFn => runInAttempt.bind(undefined, fn);
  const callbacks = test[FINISHED_CALLBACKS];
  defineHiddenMethod(callbacks, Symbol.iterator, () =>
    callbacks.map(inAttempt).concat(end).values(),
  );
}

/**
 * Starts the attempt of the test that `context` belongs to. Each fixture and the first `beforeEach`
 * hook call this, since any of them may run first, so only the first call has an effect.
 */
function beginAttempt(context: TestContext): void {
  if (attempts.has(context)) return;
  const api = rstestApi()!;
  const test = findTest(api, context);
  assertHasMembers('rstest', test, [BODY, FINISHED_CALLBACKS]);
  const mayBeRetried = Boolean(test.retry ?? api.rstest.getConfig().retry);
  const isAlone = !test.concurrent && !test.inConcurrentScope;
  const attempt = new Attempt(
    [...(test.parentNames ?? []), test.name].join(' › '),
    () => isAlone && !test.fails && !mayBeRetried,
  );
  attempts.set(context, attempt);
  noteAttempt(test, attempt);
  adaptBody(test);
  endAfterCallbacks(test, attempt);
}

function runFixture(fn: () => unknown, context: TestContext): Promise<unknown> {
  beginAttempt(context);
  return runInAttempt(fn, context);
}

/**
 * Starts the attempt of a test for which Rstest's `expect.soft` has been called. A fixture that a
 * file or worker shares is not wrapped, but Rstest gives its checks to the first test that needs it,
 * whose attempt may not have begun yet.
 */
function beginAttemptOf(test: object): void {
  const context = (test as Test)[CONTEXT];
  if (context) beginAttempt(context);
}

function wrapHook(hook: TestFn): TestFn {
  return copySignature(hook, async (context: TestContext) => {
    const cleanUp = await runInAttempt(hook, context);
    return typeof cleanUp === 'function' ? () => runInAttempt(cleanUp as TestFn, context) : cleanUp;
  });
}

/** Replaces `beforeEach` and `afterEach` wherever a test file may get them from. */
function wrapHookDefiners(api: Api): void {
  const holders = [api, Reflect.get(globalThis, BUNDLED_API_GLOBAL), globalThis] as Partial<Api>[];
  for (const name of ['beforeEach', 'afterEach'] as const) {
    const define = api[name];
    const defineWrapped: DefineHook = (fn, timeout) =>
      define(typeof fn === 'function' ? wrapHook(fn) : fn, timeout);
    for (const holder of holders) if (holder?.[name] === define) holder[name] = defineWrapped;
  }
}

/** Sets up the test file that `api` belongs to. */
function adaptFile(api: Api): Api {
  if (adapted.has(api)) return api;
  adapted.add(api);
  assertHasMembers('rstest', api, ['beforeEach', 'afterEach', 'expect', 'rstest', 'test']);
  const prototype = Object.getPrototypeOf(createAssertion(api.expect)) as Assertion;
  adaptSoftChecks('rstest', prototype, beginAttemptOf);
  if (!adapted.has(api.test)) adapted.add(wrapFixtures(api.test, runFixture));
  // Rstest reads which fixtures a hook needs from its parameter, and refuses some forms of it. A
  // hook that shows no parameter needs none.
  api.beforeEach(
    copySignature<TestFn>(
      () => {},
      (context: TestContext) => beginAttempt(context),
    ),
    NO_TIMEOUT,
  );
  wrapHookDefiners(api);
  return api;
}

export function adaptRstest(): void {
  const api = rstestApi();
  if (!api) throw misplacedAdapterError('rstest', "belongs in Rstest's setupFiles");
  adaptFile(api);
  // With `isolate: false`, Rstest runs a setup file from node_modules only for a worker's first file.
  shared('rstest files', () =>
    interceptWrites(globalThis as unknown as Record<string, Api>, API_GLOBAL, adaptFile),
  );
}
