// Gives each attempt at a Vitest test a scope.

import * as vitest from 'vitest';
import type { Context, Ledger } from '../../soft/ledger.js';

type Test = vitest.TestContext['task'];
type Suite = Test['file'] | NonNullable<Test['suite']>;

const attempts = new Map<Test, Context>();

let ledger: Ledger;

/** Opens an attempt, which ends after the test's other callbacks: they run last to first. */
function begin(task: Test, onTestFinished: vitest.TestContext['onTestFinished']): Context {
  const context = ledger.open();
  attempts.set(task, context);
  const earlier = task.result?.errors?.length ?? 0;
  let hard = 0;
  // The soft failures came before the error that ended the test.
  onTestFinished(() => void task.result?.errors?.push(...task.result.errors.splice(earlier, hard)));
  onTestFinished(async () => {
    await context.scope.settle();
    attempts.delete(task);
    const errors = context.scope.close()?.toErrors();
    if (!errors) return;
    const result = task.result as { errors?: unknown[]; pending?: boolean };
    hard = (result.errors?.length ?? 0) - earlier;
    // A skip after a failure does not undo it.
    result.pending = false;
    throw errors;
  });
  return context;
}

function inAttempt<F extends (...args: never[]) => unknown>(
  fn: F,
  testOf: (...args: Parameters<F>) => Test,
): F {
  const wrapper = (...args: Parameters<F>): unknown => {
    const context = attempts.get(testOf(...args));
    return context ? ledger.run(context, () => fn(...args)) : fn(...args);
  };
  // Vitest keeps a hook's timeout on the function.
  return Object.assign(wrapper, fn) as F;
}

export async function adaptVitest(given: Ledger): Promise<void> {
  ledger = given;
  ledger.ambient = () => (attempts.size === 1 ? attempts.values().next().value : undefined);
  // Vitest reads which fixtures a hook needs from its parameter, which must be destructured.
  if ('aroundEach' in vitest) {
    vitest.aroundEach((runTest, { task, onTestFinished }) =>
      ledger.run(begin(task, onTestFinished), runTest),
    );
  } else {
    // Before 4.1, each function has to be wrapped.
    const { beforeAll, beforeEach } = vitest as typeof import('vitest');
    const { getFn, getHooks, setFn } = await import('vitest/suite');
    const adapt = (suite: Suite): void => {
      const hooks = getHooks(suite);
      for (const list of [hooks.beforeEach, hooks.afterEach]) {
        list.forEach((hook, i) => (list[i] = inAttempt(hook, ({ task }) => task)));
      }
      for (const task of suite.tasks) {
        if (task.type === 'suite') adapt(task);
        else if (getFn(task))
          setFn(
            task,
            inAttempt(getFn(task), () => task),
          );
      }
    };
    beforeAll((file) => adapt(file as unknown as Suite));
    beforeEach(({ task, onTestFinished }) => void begin(task, onTestFinished));
  }
}
