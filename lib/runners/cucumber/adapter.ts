// Gives each attempt at a cucumber scenario a scope.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import {
  assertHasMembers,
  misplacedAdapterError,
  requireRunner,
  unsupportedRunnerError,
} from '../runner-access';

type Hook = (options: { name?: string; timeout: number }, fn: () => unknown) => void;

interface StepResult {
  status: string;
}

interface HookParameter {
  result?: StepResult;
  error?: unknown;
  willBeRetried?: boolean;
}

interface CaseRunner {
  pickle: { name: string };
  maxAttempts: number;
  filterStackTraces: boolean;
  runAttempt(this: CaseRunner, attempt: number, hasMoreAttempts: boolean): Promise<unknown>;
  runHook(
    this: CaseRunner,
    hook: unknown,
    parameter: HookParameter,
    isBefore: boolean,
  ): Promise<unknown>;
  invokeStep(
    this: CaseRunner,
    step: { text: string } | null,
    ...rest: unknown[]
  ): Promise<{ result: StepResult; error?: unknown }>;
}

function internal<T>(name: string): T {
  try {
    return requireRunner<T>(`@cucumber/cucumber/lib/runtime/${name}`);
  } catch {
    throw unsupportedRunnerError('cucumber', `runtime/${name}`);
  }
}

/** Cucumber runs one scenario at a time in each process or thread. */
let running: { attempt: Attempt; hasMoreAttempts: boolean; inTeardown: boolean } | undefined;

function adaptRunner(
  prototype: CaseRunner,
  format: (error: unknown, filter: boolean) => object,
): void {
  const { runAttempt, runHook, invokeStep } = prototype;

  prototype.runAttempt = async function (count, hasMoreAttempts) {
    const attempt = new Attempt(this.pickle.name, () => this.maxAttempts === 1);
    running = { attempt, hasMoreAttempts, inTeardown: false };
    try {
      return await runAttempt.call(this, count, hasMoreAttempts);
    } finally {
      running = undefined;
      // Only if our hook did not run.
      recorder.root.scope.addAll(attempt.end());
    }
  };

  prototype.invokeStep = async function (step, ...rest) {
    const { scope } = running!.attempt.context;
    const groups = step ? [step.text] : [];
    const outcome = await recorder.run({ scope, groups }, () =>
      invokeStep.call(this, step, ...rest),
    );
    if (outcome.result.status !== 'FAILED' || scope.errors.length === 0) return outcome;
    // The soft failures came first.
    scope.add(outcome.error, { groups, hard: true });
    const error = running!.attempt.take()!.toError();
    return { error, result: { ...outcome.result, ...format(error, this.filterStackTraces) } };
  };

  // An `After` hook is told of the failures that ours will report.
  prototype.runHook = async function (hook, parameter, isBefore) {
    const { attempt, hasMoreAttempts, inTeardown } = running!;
    if (isBefore)
      return runHook.call(this, hook, parameter, isBefore).finally(() => attempt.beginBody());
    running!.inTeardown = true;
    if (!inTeardown && parameter.result?.status === 'PASSED') await attempt.waitForBodyChecks();
    const error = attempt.context.scope.peek()?.restoredErrors()[0];
    if (error === undefined || parameter.result?.status === 'FAILED')
      return runHook.call(this, hook, parameter, isBefore);
    const result = {
      ...parameter.result,
      status: 'FAILED',
      ...format(error, this.filterStackTraces),
    };
    return runHook.call(
      this,
      hook,
      { ...parameter, result, error, willBeRetried: hasMoreAttempts },
      isBefore,
    );
  };
}

const { After, AfterAll } = requireRunner<{ After: Hook; AfterAll: Hook }>('@cucumber/cucumber');

shared('cucumber adapter', () => {
  const { prototype } = internal<{ default: { prototype: CaseRunner } }>(
    'test_case_runner',
  ).default;
  const formats = internal<{ formatError: Parameters<typeof adaptRunner>[1] }>('format_error');
  assertHasMembers('cucumber', prototype, ['runAttempt', 'runHook', 'invokeStep']);
  assertHasMembers('cucumber', formats, ['formatError']);
  adaptRunner(prototype, formats.formatError);
});

// A step cannot fail and let the next one run, so the scenario fails here. Waiting has its own limit.
After({ name: 'Soft assertions', timeout: -1 }, async () => {
  if (!running)
    throw misplacedAdapterError(
      'cucumber',
      'found another cucumber than the running one. Install just one.',
    );
  await running.attempt.settle();
  const failures = running.attempt.end();
  if (failures) throw failures.toError();
});

AfterAll({ timeout: -1 }, async () => void (await unreported.settle()));
