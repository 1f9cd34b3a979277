// Gives each attempt at a Vitest test a scope.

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

/** What we use of Vitest, whose versions export it in different places. */
export interface Vitest {
  /** The class that runs tests. */
  Runner: { prototype: Runner };
  getFn(test: Task): () => unknown;
  getHooks(suite: Task): Record<'beforeEach' | 'afterEach', Hook[]>;
  beforeAll(hook: (file: Task) => void): void;
  beforeEach(hook: Hook): void;
  afterAll(hook: () => unknown, timeout: number): void;
  /** These two are there from 4.1. */
  aroundEach?(hook: (run: () => Promise<void>, context: TestContext) => unknown): void;
  aroundAll?(hook: (run: () => Promise<void>) => unknown, timeout: number): void;
  /** Ours, for a browser: calls a test or hook, which would otherwise lose its context. */
  withAsyncTrace?<T>(fn: () => T): T;
}

/** Waiting for checks has a limit of its own. */
const NO_TIMEOUT = 0;

/** `shown` counts the test's errors that come before any failure still to be handed over. */
const attempts = new WeakMap<Task, { attempt: Attempt; insertIndex: number }>();
const adapted = new WeakSet<object>();

const call = <T>(fn: () => T): T => fn();

/** Outermost first. */
const pathOf = (task: Task): Task[] => [...(task.suite ? pathOf(task.suite) : []), task];

function beginAttempt(
  { task, onTestFinished }: TestContext,
  { endsOnTestFinished }: { endsOnTestFinished: boolean },
): Attempt {
  const path = pathOf(task);
  const retries = typeof task.retry === 'object' ? task.retry.count : task.retry;
  const ownsListenerFailures = (): boolean =>
    !retries && !task.fails && !path.some((it) => it.concurrent);
  const attempt = new Attempt(path.map(({ name }) => name).join(' › '), ownsListenerFailures);
  attempts.set(task, { attempt, insertIndex: task.result?.errors?.length ?? 0 });
  ignoreRecordedRejections(task);
  // These run last to first, and before those of `onTestFailed`.
  onTestFinished(async () => {
    await attempt.settle();
    reportFailures(task, (endsOnTestFinished ? attempt.end() : attempt.take())?.toErrors());
  }, NO_TIMEOUT);
  return attempt;
}

/** Throws the errors, for Vitest to add to the test's. */
function reportFailures(task: Task, errors: unknown[] | undefined): void {
  const entry = attempts.get(task)!;
  const result = task.result!;
  // A skip after a failure does not undo it.
  if (entry.attempt.hasFailed) Object.assign(result, { state: 'fail', [IS_SKIPPED]: false });
  // They came before any error that has ended the body, or a hook, since the last time.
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

/** The runner is the only place between a test's body and its `afterEach` hooks. */
function adaptEndOfBody(runner: Runner): void {
  const { onTaskFinished } = runner;
  runner.onTaskFinished = async function (task) {
    // The runner's own may throw too, as when a browser cannot take a screenshot.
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

async function endBody(task: Task): Promise<void> {
  const attempt = attempts.get(task)?.attempt;
  if (!attempt || attempt.isOver) return;
  // Vitest drops what a skipped test's hooks throw.
  attempt.allowsSoftening = !task.result![IS_SKIPPED];
  if (task.result!.state === 'pass') await attempt.waitForBodyChecks();
  task[FINISHED_CALLBACKS]?.forEach(
    (fn, i, all) => (all[i] = (context) => attempt.runAsync(() => fn(context))),
  );
  reportFailures(task, attempt.take()?.toErrors());
}

/** Before 4.1 and in a browser, each hook has to be wrapped, and each function that one returns. */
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
    // Vitest keeps a hook's timeout on the function.
    return Object.assign(wrapper, hook);
  };
  const { beforeEach, afterEach } = vitest.getHooks(suite);
  for (const list of [beforeEach, afterEach]) list.forEach((hook, i) => (list[i] = wrap(hook)));
  for (const task of suite.tasks!) if (task.type === 'suite') adaptHooks(vitest, task);
}

/** For where no hook can be added: gives each test's body a scope, unless it has one. */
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

/** For each test file. */
export function adaptVitest(vitest: Vitest): void {
  assertHasMembers('vitest', vitest, ['Runner', 'getFn', 'getHooks']);
  assertHasMembers('vitest', vitest.Runner.prototype, ['onBeforeTryTask']);
  adaptRunner(vitest);
  // The Vite plugin lists the adapter too, and a setup file may import it.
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
    // What is left came from the user's own `aroundEach`, or its fixtures.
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
