// The adapter for Vitest. It gives each attempt at a test a scope, through hooks and through
// methods of Vitest's runner. lib/entries/vitest.mts installs it, on Node and in browser mode.

import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { assertHasMembers, defineHiddenMethod } from '../runner-access';
import { ignoreRecordedRejections } from './async-matchers';
import {
  currentTask,
  FINISHED_CALLBACKS,
  IS_SKIPPED,
  type Runner,
  type Task,
  type TestContext,
} from './internals';

type Hook = (context: TestContext, ...rest: unknown[]) => unknown;

/** The exports of Vitest that we use. Its versions have them in different modules. */
export interface Vitest {
  /** The class that runs tests. */
  Runner: { prototype: Runner };
  /** Returns the function that Vitest calls for a test's body. */
  getFn(test: Task): () => unknown;
  getHooks(suite: Task): Record<'beforeEach' | 'afterEach', Hook[]>;
  beforeAll(hook: (file: Task) => void): void;
  beforeEach(hook: Hook): void;
  afterAll(hook: () => unknown, timeout: number): void;
  /** `aroundEach` and `aroundAll` exist from Vitest 4.1. */
  aroundEach?(hook: (run: () => Promise<void>, context: TestContext) => unknown): void;
  aroundAll?(hook: (run: () => Promise<void>) => unknown, timeout: number): void;
  /** Added by lib/browser: calls a test or hook so that it keeps its context across awaits. */
  withAsyncTrace?<T>(fn: () => T): T;
}

/** Vitest reads this as no timeout. The option `settleTimeout` limits how long our hooks wait. */
const NO_TIMEOUT = 0;

/**
 * The current attempt of each test. `insertIndex` is the position in the test's `errors` for the
 * next soft failures, and is the length of that list after the previous ones were added.
 */
const attempts = new WeakMap<Task, { attempt: Attempt; insertIndex: number }>();
/** The runners and test files that have been set up already. */
const adapted = new WeakSet<object>();

const call = <T>(fn: () => T): T => fn();

/** Returns the suites around a task, outermost first, and then the task itself. */
const pathOf = (task: Task): Task[] => [...(task.suite ? pathOf(task.suite) : []), task];

/**
 * Starts an attempt at a test. With `endsOnTestFinished` it ends in the test's last
 * `onTestFinished` callback. Otherwise the caller must end it.
 */
function beginAttempt(
  { task, onTestFinished }: TestContext,
  { endsOnTestFinished }: { endsOnTestFinished: boolean },
): Attempt {
  const path = pathOf(task);
  const retries = typeof task.retry === 'object' ? task.retry.count : task.retry;
  const ownsSharedListeners = (): boolean =>
    !retries && !task.fails && !path.some((it) => it.concurrent);
  const attempt = new Attempt(path.map(({ name }) => name).join(' › '), ownsSharedListeners);
  attempts.set(task, { attempt, insertIndex: task.result?.errors?.length ?? 0 });
  ignoreRecordedRejections(task);
  // Vitest runs these callbacks in reverse order, and before those of `onTestFailed`. So this one
  // follows the user's, and `onTestFailed` sees its failures.
  onTestFinished(async () => {
    await attempt.settle();
    reportFailures(task, (endsOnTestFinished ? attempt.end() : attempt.take())?.toErrors());
  }, NO_TIMEOUT);
  return attempt;
}

/** Throws the errors as an array, whose items Vitest then pushes onto the test's `errors`. */
function reportFailures(task: Task, errors: unknown[] | undefined): void {
  const entry = attempts.get(task)!;
  const result = task.result!;
  // A skip after a failure does not undo the failure.
  if (entry.attempt.hasFailed) Object.assign(result, { state: 'fail', [IS_SKIPPED]: false });
  // The soft failures happened before any error that the body or a hook has thrown since the last
  // call. So until Vitest has pushed them all, `push` inserts ahead of such errors.
  const list = (result.errors ??= []);
  let index = entry.insertIndex;
  let left = errors?.length ?? 0;
  entry.insertIndex = list.length + left;
  if (list.length + left === 0) delete result.errors;
  if (!errors) return;
  defineHiddenMethod(list, 'push', (...added: object[]) => {
    list.splice(index, 0, ...added);
    index += added.length;
    if (--left === 0) Reflect.deleteProperty(list, 'push');
  });
  throw errors;
}

/** Makes the runner call each test's body in the context of its attempt. */
function adaptRunner({ Runner: { prototype }, getFn, withAsyncTrace = call }: Vitest): void {
  if (adapted.has(prototype)) return;
  adapted.add(prototype);
  const { runTask } = prototype;
  prototype.runTask = function (task) {
    const run = runTask?.bind(this, task) ?? getFn(task);
    const attempt = attempts.get(task)?.attempt;
    attempt?.beginBody();
    return attempt ? attempt.runAsync(() => withAsyncTrace(run)) : run();
  };
  adaptEndOfBody(prototype);
}

/**
 * Calls `endBody` from `onTaskFinished`. That is the only method which Vitest calls between a body
 * and its `afterEach` hooks whether or not the body threw.
 */
function adaptEndOfBody(runner: Runner): void {
  const { onTaskFinished } = runner;
  runner.onTaskFinished = async function (task) {
    // The runner's own `onTaskFinished` may throw too, as when a browser cannot take a screenshot.
    const thrown: unknown[] = [];
    for (const step of [endBody, onTaskFinished?.bind(this)]) {
      try {
        await step?.(task);
      } catch (errors) {
        thrown.push(errors);
      }
    }
    if (thrown.length > 0) throw thrown.flat();
  };
}

/** Waits for the body's checks, and reports the failures so far, so that teardown sees them. */
async function endBody(task: Task): Promise<void> {
  const attempt = attempts.get(task)?.attempt;
  if (!attempt || attempt.isOver) return;
  // Vitest drops what a skipped test's hooks throw, but a soft failure there would fail the test.
  // So after a skip, the checks that lib/transform has rewritten stay hard.
  attempt.allowsSoftening = !task.result![IS_SKIPPED];
  if (task.result!.state === 'pass') await attempt.waitForBodyChecks();
  // The callbacks of `onTestFinished` belong to the attempt too.
  task[FINISHED_CALLBACKS]?.forEach(
    (fn, i, all) => (all[i] = (context) => attempt.runAsync(() => fn(context))),
  );
  reportFailures(task, attempt.take()?.toErrors());
}

/**
 * Runs each `beforeEach` and `afterEach` hook, and each clean-up function that a hook returns, in
 * its test's attempt. This is needed where `aroundEach` cannot pass the context on: before Vitest
 * 4.1, and in a browser.
 */
function adaptHooks(vitest: Vitest, suite: Task): void {
  const { withAsyncTrace = call } = vitest;
  const wrap = (hook: Hook): Hook => {
    const wrapper: Hook = async (context, ...rest) => {
      const attempt = attempts.get(context.task)?.attempt;
      if (!attempt || attempt.isOver) return hook(context, ...rest);
      const cleanUp = await attempt.runAsync(() => withAsyncTrace(() => hook(context, ...rest)));
      return typeof cleanUp === 'function'
        ? () => attempt.runAsync(() => withAsyncTrace(cleanUp as () => unknown))
        : cleanUp;
    };
    // Vitest reads the timeout of a hook's clean-up function from a property of the hook, so the
    // properties are copied.
    return Object.assign(wrapper, hook);
  };
  const { beforeEach, afterEach } = vitest.getHooks(suite);
  for (const list of [beforeEach, afterEach]) list.forEach((hook, i) => (list[i] = wrap(hook)));
  for (const task of suite.tasks!) if (task.type === 'suite') adaptHooks(vitest, task);
}

/**
 * Gives each test's body a scope, unless it has one. This is for the Storybook addon, which is
 * loaded where it cannot add hooks.
 */
export function scopeBodies(
  runner: Runner,
  { getFn, withAsyncTrace = call }: Pick<Vitest, 'getFn' | 'withAsyncTrace'>,
): void {
  const { runTask } = runner;
  runner.runTask = (task) => {
    const run = runTask?.bind(runner, task) ?? getFn(task);
    if (recorder.current().scope.attempt) return run();
    return beginAttempt(task.context!, { endsOnTestFinished: true }).runAsync(() =>
      withAsyncTrace(run),
    );
  };
  adaptEndOfBody(runner);
}

/** Installs the adapter. It must be called for each test file. */
export function adaptVitest(vitest: Vitest): void {
  assertHasMembers('vitest', vitest, ['Runner', 'getFn', 'getHooks']);
  // The methods that the adapter replaces are optional, so they cannot show that this is Vitest's
  // runner class. `onBeforeTryTask` is checked in their place, and is not otherwise used.
  assertHasMembers('vitest', vitest.Runner.prototype, ['onBeforeTryTask']);
  adaptRunner(vitest);
  // A file may load the adapter twice: the Vite plugin lists it, and a setup file may import it.
  const file = currentTask();
  if (file && adapted.has(file)) return;
  if (file) adapted.add(file);
  if (!vitest.aroundEach || !vitest.aroundAll) {
    vitest.beforeAll((file) => adaptHooks(vitest, file));
    // Vitest reads which fixtures a hook needs from its parameter, which must be destructured.
    vitest.beforeEach(
      ({ task, onTestFinished }) =>
        void beginAttempt({ task, onTestFinished }, { endsOnTestFinished: true }),
    );
    return vitest.afterAll(async () => void (await unreported.settle()), NO_TIMEOUT);
  }
  vitest.aroundEach(async (run, { task, onTestFinished }) => {
    const attempt = beginAttempt({ task, onTestFinished }, { endsOnTestFinished: false });
    await attempt.run(run);
    // Any failure that is left came from the user's own `aroundEach`, or from its fixtures.
    await attempt.settle();
    const failures = attempt.end();
    if (!failures) return;
    task.result![IS_SKIPPED] = false;
    throw failures.toError();
  });
  vitest.aroundAll(async (run) => {
    if (vitest.withAsyncTrace) adaptHooks(vitest, currentTask()!);
    await run();
    await unreported.settle();
  }, NO_TIMEOUT);
}
