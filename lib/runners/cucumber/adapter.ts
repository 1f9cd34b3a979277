// The adapter for cucumber-js. It gives each attempt at a scenario a scope, and labels each failure
// with its step. lib/node/cucumber.ts loads it.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { groupsOf, isLabelled } from '../../soft/labels';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { stripOwnFrames } from '../../soft/stack';
import { isReadable, standInFor } from '../../soft/stand-in';
import { unreported } from '../../soft/unreported-failures';
import { misplacedAdapterError, requireRunner } from '../runner-access';
import {
  INVOKE_STEP,
  loadRuntime,
  mayBeRetried,
  readOutcome,
  replaceOutcome,
  RUN_ATTEMPT,
  RUN_HOOK,
  type Runtime,
  scenarioNameOf,
} from './internals';

type Hook = (options: { name?: string; timeout: number }, fn: () => unknown) => void;

/** cucumber reads this as no timeout. The option `settleTimeout` limits how long our hooks wait. */
const NO_TIMEOUT = -1;

/** The scenario that is running. cucumber runs one at a time in each process or thread. */
let running: { attempt: Attempt; hasMoreAttempts: boolean; inTeardown: boolean } | undefined;

function adaptRunner({ prototype, describeError }: Runtime): void {
  const originalRunAttempt = prototype[RUN_ATTEMPT];
  const originalInvokeStep = prototype[INVOKE_STEP];
  const originalRunHook = prototype[RUN_HOOK];

  prototype[RUN_ATTEMPT] = async function runAttemptInScope(count, hasMoreAttempts) {
    const attempt = new Attempt(scenarioNameOf(this), () => !mayBeRetried(this));
    running = { attempt, hasMoreAttempts, inTeardown: false };
    try {
      return await originalRunAttempt.call(this, count, hasMoreAttempts);
    } finally {
      running = undefined;
      // Failures are left only if our `After` hook did not run. The fallback then reports them.
      recorder.root.scope.addAll(attempt.end());
    }
  };

  prototype[INVOKE_STEP] = async function invokeStepInScope(step, ...rest) {
    const { scope } = running!.attempt.context;
    const groups = step ? [step.text] : [];
    const outcome = await recorder.run({ scope, groups }, () =>
      originalInvokeStep.call(this, step, ...rest),
    );
    const { result, error: thrown } = readOutcome(outcome);
    const needsLabel = !isLabelled(thrown) && groupsOf(thrown, groups).length > groups.length;
    if (result.status !== 'FAILED' || (scope.errors.length === 0 && !needsLabel)) return outcome;
    // The step threw. Report its error with its groups, and the soft failures that came before it.
    stripOwnFrames(thrown);
    scope.add(thrown, { groups, hard: true });
    const error = running!.attempt.take()!.toError();
    return replaceOutcome(outcome, { ...result, ...describeError(this, error) }, error);
  };

  // The user's `After` hooks run before ours has failed the scenario. If there are soft failures,
  // those hooks are given a failed result, so that they can take a screenshot, for example.
  prototype[RUN_HOOK] = async function runHookWithFailures(hook, parameter, isBefore) {
    const { attempt, hasMoreAttempts, inTeardown } = running!;
    // Any `Before` hook may be the last, so the start of the body is marked again after each one.
    if (isBefore)
      return originalRunHook
        .call(this, hook, parameter, isBefore)
        .finally(() => attempt.beginBody());
    running!.inTeardown = true;
    if (!inTeardown && parameter.result?.status === 'PASSED') await attempt.waitForBodyChecks();
    const first = attempt.context.scope.peek()?.restoredErrors()[0];
    const error = isReadable(first) ? first : standInFor(first, []);
    if (error === undefined || parameter.result?.status === 'FAILED')
      return originalRunHook.call(this, hook, parameter, isBefore);
    const result = { ...parameter.result, status: 'FAILED', ...describeError(this, error) };
    const asFailed = { ...parameter, result, error, willBeRetried: hasMoreAttempts };
    return originalRunHook.call(this, hook, asFailed, isBefore);
  };
}

const { After, AfterAll } = requireRunner<{ After: Hook; AfterAll: Hook }>('@cucumber/cucumber');

shared('cucumber adapter', () => adaptRunner(loadRuntime()));

// cucumber skips the steps that follow a failed one, so soft failures fail the scenario in this
// hook. `After` hooks run in reverse order, which makes this one the last.
After({ name: 'Soft assertions', timeout: NO_TIMEOUT }, async () => {
  if (!running)
    throw misplacedAdapterError(
      'cucumber',
      'found another cucumber than the running one. Install just one.',
    );
  await running.attempt.settle();
  const failures = running.attempt.end();
  if (failures) throw failures.toError();
});

// Checks that began outside any scenario get their time to finish before the run ends.
AfterAll({ timeout: NO_TIMEOUT }, async () => void (await unreported.settle()));
