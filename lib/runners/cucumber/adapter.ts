// Gives each attempt at a cucumber scenario a scope.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { safetyNet } from '../../soft/safety-net';
import { demand, misplaced, requireRunner, unsupported } from '../internals';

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
  runAttempt(this: CaseRunner, attempt: number, hasMore: boolean): Promise<unknown>;
  runHook(
    this: CaseRunner,
    hook: unknown,
    given: HookParameter,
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
    throw unsupported('cucumber', `runtime/${name}`);
  }
}

/** Cucumber runs one scenario at a time in each process or thread. */
let running: { attempt: Attempt; hasMore: boolean; inTeardown: boolean } | undefined;

function adaptRunner(
  prototype: CaseRunner,
  format: (error: unknown, filter: boolean) => object,
): void {
  const { runAttempt, runHook, invokeStep } = prototype;

  prototype.runAttempt = async function (count, hasMore) {
    const attempt = new Attempt(this.pickle.name, () => this.maxAttempts === 1);
    running = { attempt, hasMore, inTeardown: false };
    try {
      return await runAttempt.call(this, count, hasMore);
    } finally {
      running = undefined;
      // Only if our hook did not run.
      recorder.root.scope.adopt(attempt.end());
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
  prototype.runHook = async function (hook, given, isBefore) {
    const { attempt, hasMore, inTeardown } = running!;
    if (isBefore)
      return runHook.call(this, hook, given, isBefore).finally(() => attempt.beginBody());
    running!.inTeardown = true;
    if (!inTeardown && given.result?.status === 'PASSED') await attempt.afterBody();
    const error = attempt.context.scope.peek()?.restored()[0];
    if (error === undefined || given.result?.status === 'FAILED')
      return runHook.call(this, hook, given, isBefore);
    const result = { ...given.result, status: 'FAILED', ...format(error, this.filterStackTraces) };
    return runHook.call(this, hook, { ...given, result, error, willBeRetried: hasMore }, isBefore);
  };
}

const { After, AfterAll } = requireRunner<{ After: Hook; AfterAll: Hook }>('@cucumber/cucumber');

shared('cucumber adapter', () => {
  const { prototype } = internal<{ default: { prototype: CaseRunner } }>(
    'test_case_runner',
  ).default;
  const formats = internal<{ formatError: Parameters<typeof adaptRunner>[1] }>('format_error');
  demand('cucumber', prototype, ['runAttempt', 'runHook', 'invokeStep']);
  demand('cucumber', formats, ['formatError']);
  adaptRunner(prototype, formats.formatError);
});

// A step cannot fail and let the next one run, so the scenario fails here. Waiting has its own limit.
After({ name: 'Soft assertions', timeout: -1 }, async () => {
  if (!running)
    throw misplaced('cucumber', 'found another cucumber than the running one. Install just one.');
  await running.attempt.settle();
  const batch = running.attempt.end();
  if (batch) throw batch.toError();
});

AfterAll({ timeout: -1 }, async () => void (await safetyNet.settle()));
