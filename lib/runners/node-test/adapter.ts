// The adapter for node:test. It gives each test a scope. node:test has no hook that runs around a
// test's body, so the adapter patches Node's private `Test` class. lib/node/node-test.ts loads it.

import type { TestContext } from 'node:test';
import { builtin } from '../../builtin';
import { propertyOf } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { wasRecorded } from '../../soft/recognise';
import { rethrow } from '../../timers';
import { combineErrors } from '../combine-errors';
import { assertHasMembers } from '../runner-access';
import { wrapTestFunction, type Invocation, type Thrown } from '../invocation';
import {
  addEmptyAfterHook,
  AFTER_HOOKS,
  clearSkip,
  CREATE_ARGUMENTS,
  errorOf,
  FAIL,
  FIELDS,
  FINISH,
  isRoot,
  namesOf,
  replaceError,
  RUN,
  RUN_HOOKS,
  type Test,
  TEST_RESOURCE_TYPE,
  testContextIn,
  USER_FUNCTION,
  wasInterrupted,
} from './internals';

/** node:test passes `done` as the second argument, after `t`. */
const DONE_INDEX = 1;

/** The attempt of each test, keyed by the `t` that the test and its hooks receive. */
const attempts = new WeakMap<object, Attempt>();
const adaptedHooks = new WeakSet<Test>();

/** Node keeps one error for each test, so that error is replaced with one that adds `failures`. */
function addFailures(test: Test, failures: FailureList): void {
  const error = errorOf(test);
  const unwrapped = propertyOf(error, 'cause') instanceof Error ? error!.cause : error;
  const existing = error ? [{ error: unwrapped }] : [];
  // A timeout or an uncaught error came after the soft failures, which the body had no chance to
  // throw. If the body did throw, the failures that are left came later, from the hooks.
  const parts = wasInterrupted(test) ? [{ failures }, ...existing] : [...existing, { failures }];
  replaceError(test, combineErrors(...parts));
}

function beginBody(test: Test, attempt: Attempt): Invocation {
  const { context } = attempt;
  attempt.beginBody();
  return {
    context,
    waitForChecks: (thrown) => (thrown.length > 0 ? undefined : attempt.waitForBodyChecks()),
    resolveThrown(thrown): Thrown {
      // After a timeout Node ignores what the body throws, so the failures stay in the scope.
      if (errorOf(test) || attempt.isOver) return thrown;
      if (context.scope.errors.length === 0) return thrown;
      for (const error of thrown) context.scope.add(error, { groups: [], hard: true });
      return [attempt.take()!.toError()];
    },
  };
}

function adaptTest(test: Test): void {
  const attempt = new Attempt(namesOf(test).join(' › '));
  const createArguments = test[CREATE_ARGUMENTS];
  const runHooks = test[RUN_HOOKS];
  const finish = test[FINISH];
  test[USER_FUNCTION] = wrapTestFunction(
    test[USER_FUNCTION],
    () => beginBody(test, attempt),
    DONE_INDEX,
  );
  test[CREATE_ARGUMENTS] = function createArgumentsAndNoteContext() {
    const args = createArguments.call(test);
    const t = testContextIn(args) as Partial<TestContext>;
    attempts.set(t, attempt);
    attempt.annotate = (text) => t.diagnostic?.(`Warning: ${text}`);
    return args;
  };
  // The `after` hooks are the last thing that Node awaits for a test, so pending checks are awaited
  // with them. This hook makes sure that Node has some to run.
  addEmptyAfterHook(test);
  test[RUN_HOOKS] = function runHooksAndSettle(type, args) {
    const running = runHooks.call(test, type, args);
    return type === AFTER_HOOKS ? running.finally(() => attempt.settle()) : running;
  };
  test[FINISH] = function endAttemptAndFinish(...args) {
    const failures = attempt.end();
    if (failures) addFailures(test, failures);
    // A skip after a failure does not undo the failure. `wasRecorded` finds a soft failure that the
    // test threw itself, as `flush` does.
    if (attempt.hasFailed || wasRecorded(propertyOf(errorOf(test), 'cause'))) clearSkip(test);
    finish.apply(test, args);
  };
}

function adaptHook(hook: Test): void {
  if (adaptedHooks.has(hook)) return;
  adaptedHooks.add(hook);
  const begin = (t: unknown): Invocation => ({
    context: attempts.get(t as object)?.context ?? recorder.root,
  });
  hook[USER_FUNCTION] = wrapTestFunction(hook[USER_FUNCTION], begin, DONE_INDEX);
}

function adaptClass(prototype: Test): void {
  assertHasMembers('node-test', prototype, [RUN, RUN_HOOKS, CREATE_ARGUMENTS, FAIL, FINISH]);
  const originalRun = prototype[RUN];
  prototype[RUN] = function runInScope() {
    try {
      assertHasMembers('node-test', this, FIELDS);
    } catch (error) {
      // Node would wait for ever for a test whose `run` has thrown.
      prototype[RUN] = originalRun;
      rethrow(error);
      return originalRun.call(this);
    }
    // An instance of a subclass is a hook, or a suite.
    if (Object.getPrototypeOf(this) !== prototype) adaptHook(this);
    else if (!isRoot(this)) adaptTest(this);
    return originalRun.call(this);
  };
}

// Node does not export the class, but async_hooks announces each instance. Defining a test hook to
// get an instance would start a test run in every process that loads this file, including the
// parent process of `node --test`.
shared('node-test adapter', () => {
  const { createHook } = builtin<typeof import('node:async_hooks')>('node:async_hooks');
  const watcher = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== TEST_RESOURCE_TYPE) return;
      watcher.disable();
      // The first instance may be of a subclass, so find the class that defines the methods.
      let prototype = Object.getPrototypeOf(resource) as Test;
      while (prototype && !Object.hasOwn(prototype, RUN_HOOKS))
        prototype = Object.getPrototypeOf(prototype) as Test;
      try {
        adaptClass(prototype);
      } catch (error) {
        // An error thrown from an async hook cannot be caught, nor shown as the test file's. So it
        // is raised as an uncaught exception in the next tick.
        rethrow(error);
      }
    },
  });
  return watcher.enable();
});
