// Gives each test of node:test a scope. No hook of its own runs around a test's body.

import { createHook } from 'node:async_hooks';
import { messageOf, propertyOf } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { wasRecorded } from '../../soft/recognise';
import type { AnyFunction } from '../../soft/test-function';
import { rethrow } from '../../timers';
import { combineErrors } from '../combine-errors';
import { assertHasMembers } from '../runner-access';
import { wrapTestFunction, type Invocation, type Thrown } from '../invocation';

/** Node's own class, of which suites and hooks are subclasses. */
interface Test {
  name: string;
  fn: AnyFunction;
  parent: Test | null;
  error: Error | null;
  skipped: boolean;
  message?: unknown;
  hooks: { after: { run(): unknown }[] };
  run(this: Test): Promise<void>;
  runHook(name: string, args: unknown): Promise<void>;
  getRunArgs(): { ctx: object };
  fail(error: unknown): void;
  postRun(...args: unknown[]): void;
}

/** By the `t` that a test and its hooks are given. */
const attempts = new WeakMap<object, Attempt>();
const adaptedHooks = new WeakSet<Test>();

const namesOf = (test: Test): string[] => (test.parent ? [...namesOf(test.parent), test.name] : []);

/** A skip after a failure does not undo it. */
function unskip(test: Test): void {
  if (test.skipped) Object.assign(test, { skipped: false, message: undefined });
}

/** Node keeps one error for each test, so this puts one in its place that holds both. */
function addFailures(test: Test, failures: FailureList): void {
  const { error } = test;
  const first = propertyOf(error, 'cause') instanceof Error ? error!.cause : error;
  const failureType = propertyOf(error, 'failureType') ?? 'testCodeFailure';
  // A timeout or an uncaught error has cut the body short, after its failures.
  const cameFirst = failureType !== 'testCodeFailure';
  const existing = error ? [{ error: first }] : [];
  const cause = cameFirst
    ? combineErrors({ failures }, ...existing)
    : combineErrors(...existing, { failures });
  const wrapper = { code: 'ERR_TEST_FAILURE', failureType, stack: propertyOf(cause, 'stack') };
  test.error = null;
  test.fail(Object.assign(new Error(messageOf(cause), { cause }), wrapper));
}

function beginBody(test: Test, attempt: Attempt): Invocation {
  const { context } = attempt;
  attempt.beginBody();
  return {
    context,
    waitForChecks: (thrown) => (thrown.length > 0 ? undefined : attempt.waitForBodyChecks()),
    resolveThrown(thrown): Thrown {
      // After a timeout, nobody would catch it.
      if (test.error || attempt.isOver) return thrown;
      if (context.scope.errors.length === 0) return thrown;
      for (const error of thrown) context.scope.add(error, { groups: [], hard: true });
      return [attempt.take()!.toError()];
    },
  };
}

function adaptTest(test: Test): void {
  const attempt = new Attempt(namesOf(test).join(' › '));
  const { getRunArgs, runHook, postRun } = test;
  test.fn = wrapTestFunction(test.fn, () => beginBody(test, attempt), 1);
  test.getRunArgs = () => {
    const args = getRunArgs.call(test);
    attempts.set(args.ctx, attempt);
    return args;
  };
  // So that Node has `after` hooks to run, as the last thing that it waits for.
  test.hooks.after.push({ run() {} });
  test.runHook = (name, args) => {
    const running = runHook.call(test, name, args);
    return name === 'after' ? running.finally(() => attempt.settle()) : running;
  };
  test.postRun = (...args) => {
    const failures = attempt.end();
    if (failures) addFailures(test, failures);
    if (attempt.hasFailed || wasRecorded(propertyOf(test.error, 'cause'))) unskip(test);
    postRun.apply(test, args);
  };
}

function adaptHook(hook: Test): void {
  if (adaptedHooks.has(hook)) return;
  adaptedHooks.add(hook);
  const begin = (t: unknown): Invocation => ({
    context: attempts.get(t as object)?.context ?? recorder.root,
  });
  hook.fn = wrapTestFunction(hook.fn, begin, 1);
}

function adaptClass(prototype: Test): void {
  assertHasMembers('node-test', prototype, ['run', 'runHook', 'getRunArgs', 'fail', 'postRun']);
  const { run } = prototype;
  prototype.run = function () {
    if (Object.getPrototypeOf(this) !== prototype) adaptHook(this);
    else if (this.parent) adaptTest(this);
    return run.call(this);
  };
}

// Node does not export the class, but announces each instance. Defining a hook to get hold of one
// would start a test run in every process that loads this, the one of `node --test` included.
shared('node-test adapter', () => {
  const watcher = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'Test') return;
      watcher.disable();
      let prototype = Object.getPrototypeOf(resource) as Test;
      while (prototype && !Object.hasOwn(prototype, 'runHook'))
        prototype = Object.getPrototypeOf(prototype) as Test;
      try {
        adaptClass(prototype);
      } catch (error) {
        // An error in this callback could not be caught, nor shown as the file's.
        rethrow(error);
      }
    },
  });
  return watcher.enable();
});
