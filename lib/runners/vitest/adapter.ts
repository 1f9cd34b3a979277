// The adapter for Vitest. It gives each attempt at a test a scope, through hooks and through
// methods of Vitest's runner. lib/entries/vitest.mts installs it, on Node and in browser mode.

import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { assertHasMembers, unsupportedRunnerError } from '../runner-access';
import { Annotations } from './annotations';
import { ignoreRecordedRejections } from './async-matchers';
import { errorListerFor } from './error-list';
import {
  type Assertion,
  currentTask,
  FINISHED_CALLBACKS,
  hasCustomRunner,
  IS_SKIPPED,
  type Runner,
  type Task,
  type TestContext,
} from './internals';
import { adaptSoftChecks, noteAttempt } from './soft-checks';
import { addSoftPolling, addSoftPollingToContexts, type Expect } from './soft-polling';
import { guardSnapshots } from './snapshots';

type Hook = (context: TestContext, ...rest: unknown[]) => unknown;

/** The exports of Vitest that we use. Its versions have them in different modules. */
export interface Vitest {
  /** The class that runs tests. */
  Runner: { prototype: Runner };
  expect: Expect;
  chai: { Assertion: { new (): Assertion; prototype: Assertion } };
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

/** How far Vitest has got with one attempt, as its calls of our two methods of the runner show. */
interface Progress {
  attempt: Attempt;
  body: 'not begun' | 'begun' | 'returned';
  /**
   * A method of the runner that we have replaced, and that Vitest should have called by the end of
   * the test. Both are optional, so only a test's run can show that Vitest still knows them.
   */
  missingMethod: 'onTaskFinished' | 'runTask' | undefined;
}

/** The current attempt of each test. */
const attempts = new WeakMap<Task, Progress>();
/** The runners and test files that have been set up already. */
const adapted = new WeakSet<object>();

const call = <T>(fn: () => T): T => fn();

/** Returns the suites around a task, outermost first, and then the task itself. */
const pathOf = (task: Task): Task[] => [...(task.suite ? pathOf(task.suite) : []), task];

/**
 * Starts an attempt at a test. With `endsOnTestFinished` it ends in the test's last
 * `onTestFinished` callback. Otherwise the caller must end it.
 * @param createAssertion Returns a new assertion of Vitest's.
 */
function beginAttempt(
  { task, onTestFinished }: TestContext,
  createAssertion: () => Assertion,
  { endsOnTestFinished }: { endsOnTestFinished: boolean },
): Attempt {
  const path = pathOf(task);
  const retries = typeof task.retry === 'object' ? task.retry.count : task.retry;
  const ownsSharedListeners = (): boolean =>
    !retries && !task.fails && !path.some((it) => it.concurrent);
  const attempt = new Attempt(path.map(({ name }) => name).join(' › '), ownsSharedListeners);
  // Vitest tests a retry's condition on the last error, which must be the same as with no plugin.
  const hasRetryCondition = typeof task.retry === 'object' && task.retry.condition;
  // If `test.fails` went on to a snapshot, Vitest would refuse that snapshot and fail the test.
  attempt.allowsSoftening = !hasRetryCondition && !task.fails;
  attempt.mirrorTo(errorListerFor(task, createAssertion));
  const annotations = new Annotations(task);
  attempt.annotate = annotations.addWarning;
  const progress: Progress = { attempt, body: 'not begun', missingMethod: 'onTaskFinished' };
  attempts.set(task, progress);
  noteAttempt(task, attempt);
  ignoreRecordedRejections(task);
  guardSnapshots(task, attempt);
  // Vitest runs these callbacks in reverse order, and before those of `onTestFailed`. So this one
  // follows the user's, and `onTestFailed` sees its failures.
  onTestFinished(async () => {
    await attempt.settle();
    await annotations.waitUntilSent();
    commitFailures(task, attempt, { endsAttempt: endsOnTestFinished });
    if (progress.missingMethod && !hasCustomRunner())
      throw unsupportedRunnerError('vitest', progress.missingMethod);
  }, NO_TIMEOUT);
  return attempt;
}

/** Makes the failures so far final. They are in the test's `errors` already. */
function commitFailures(task: Task, attempt: Attempt, { endsAttempt = false } = {}): void {
  if (endsAttempt) attempt.end();
  else attempt.take();
  // A test that expects `expect.soft` to fail may empty `task.result.errors` afterwards. Vitest lets
  // such a test pass, so the adapter must not fail it.
  if (!attempt.hasFailed || !task.result!.errors?.length) return;
  task.result!.state = 'fail';
  // A skip after a failure does not undo the failure.
  task.result![IS_SKIPPED] &&= false;
}

/** Calls a test's body in its attempt. */
async function runBody(task: Task, body: () => unknown): Promise<void> {
  const progress = attempts.get(task)!;
  progress.body = 'begun';
  progress.attempt.beginBody();
  await progress.attempt.runAsync(body);
  progress.body = 'returned';
}

/** Makes the runner call each test's body in the context of its attempt. */
function adaptRunner({ Runner: { prototype }, getFn, withAsyncTrace = call }: Vitest): void {
  if (adapted.has(prototype)) return;
  adapted.add(prototype);
  const { runTask } = prototype;
  prototype.runTask = function (task) {
    const run = runTask?.bind(this, task) ?? getFn(task);
    return attempts.has(task) ? runBody(task, () => withAsyncTrace(run)) : run();
  };
  adaptEndOfBody(prototype);
  addSoftPollingToContexts(prototype);
}

/**
 * Calls `endBody` from `onTaskFinished`. That is the only method which Vitest calls between a body
 * and its `afterEach` hooks whether or not the body threw.
 */
function adaptEndOfBody(runner: Runner): void {
  const { onTaskFinished } = runner;
  runner.onTaskFinished = async function (task) {
    await endBody(task);
    await onTaskFinished?.call(this, task);
  };
}

/** Waits for the body's checks, and makes the failures so far final, so that teardown sees them. */
async function endBody(task: Task): Promise<void> {
  const progress = attempts.get(task);
  if (!progress || progress.attempt.isOver) return;
  const { attempt } = progress;
  // A test whose `beforeEach` fails or skips has no call of `runTask` either.
  const hasRunUnseen = progress.body === 'not begun' && task.result!.state === 'pass';
  progress.missingMethod = hasRunUnseen ? 'runTask' : undefined;
  // Vitest drops what a skipped test's hooks throw, but a soft failure there would fail the test.
  // So after a skip, the checks that lib/transform has rewritten stay hard.
  attempt.allowsSoftening &&= !task.result![IS_SKIPPED];
  if (progress.body === 'returned') await attempt.waitForBodyChecks();
  // The callbacks of `onTestFinished` belong to the attempt too.
  task[FINISHED_CALLBACKS]?.forEach(
    (fn, i, all) => (all[i] = (context) => attempt.runAsync(() => fn(context))),
  );
  commitFailures(task, attempt);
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
    const context = task.context!;
    beginAttempt(context, () => context.expect!(undefined), { endsOnTestFinished: true });
    return runBody(task, () => withAsyncTrace(run));
  };
  adaptEndOfBody(runner);
}

/** Installs the adapter. It must be called for each test file. */
export function adaptVitest(vitest: Vitest): void {
  assertHasMembers('vitest', vitest, ['Runner', 'getFn', 'getHooks', 'chai']);
  adaptRunner(vitest);
  adaptSoftChecks('vitest', vitest.chai.Assertion.prototype);
  addSoftPolling(vitest.expect);
  const createAssertion = (): Assertion => new vitest.chai.Assertion();
  // A file may load the adapter twice: the Vite plugin lists it, and a setup file may import it.
  const file = currentTask();
  if (file && adapted.has(file)) return;
  if (file) adapted.add(file);
  if (!vitest.aroundEach || !vitest.aroundAll) {
    vitest.beforeAll((file) => adaptHooks(vitest, file));
    // Vitest reads which fixtures a hook needs from its parameter, which must be destructured.
    vitest.beforeEach(
      ({ task, onTestFinished }) =>
        void beginAttempt({ task, onTestFinished }, createAssertion, { endsOnTestFinished: true }),
    );
    return vitest.afterAll(async () => void (await unreported.settle()), NO_TIMEOUT);
  }
  // These two hooks do not await `run`, which would put them in the stacks of Vitest's own errors.
  vitest.aroundEach((run, { task, onTestFinished }) => {
    const attempt = beginAttempt({ task, onTestFinished }, createAssertion, {
      endsOnTestFinished: false,
    });
    return attempt.run(run).then(async () => {
      // Any failure that is left came from the user's own `aroundEach`, or from its fixtures.
      await attempt.settle();
      commitFailures(task, attempt, { endsAttempt: true });
    });
  });
  vitest.aroundAll((run) => {
    if (vitest.withAsyncTrace) {
      const suite = currentTask();
      if (!suite) throw unsupportedRunnerError('vitest', 'current task that we can find');
      adaptHooks(vitest, suite);
    }
    return run().then(() => unreported.settle());
  }, NO_TIMEOUT);
}
