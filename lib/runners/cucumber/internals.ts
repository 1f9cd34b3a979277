// The private parts of cucumber-js that the adapter and the fallback use. No other file names them.
// Each name was found in 12.9.0 and 13.3.0, unless its comment gives other versions.

import type { MessagePort } from 'node:worker_threads';
import { propertyOf } from '../../errors';
import { assertHasMembers, requireRunner, unsupportedRunnerError } from '../runner-access';

/** The method that runs one attempt at a scenario, with its hooks. */
export const RUN_ATTEMPT = 'runAttempt';
/** The method that runs one `Before` or `After` hook. */
export const RUN_HOOK = 'runHook';
/** The method that calls the user's function for a step, or for a hook, whose `step` is null. */
export const INVOKE_STEP = 'invokeStep';

interface StepResult {
  status: string;
  /** Describes the error of a failed step. */
  exception?: { type?: string; message?: string; stackTrace?: string };
}

/**
 * What `INVOKE_STEP` returns. In 10.9.0, which WebdriverIO 9 uses, that is only the step's result.
 */
type Outcome = StepResult | { result: StepResult; error?: unknown };

/** Where cucumber has kept only the description of the step's error, an error is made from that. */
export function readOutcome(outcome: Outcome): { result: StepResult; error?: unknown } {
  if ('result' in outcome) return outcome;
  if (!outcome.exception) return { result: outcome };
  const { type: name, message, stackTrace } = outcome.exception;
  const stack = `${name}: ${message}\n${stackTrace ?? ''}`;
  return { result: outcome, error: Object.assign(new Error(message), { name, stack }) };
}

/** Returns an outcome of the same shape as `original`. */
export function replaceOutcome<T extends Outcome>(
  original: T,
  result: StepResult,
  error: unknown,
): T {
  return ('result' in original ? { result, error } : result) as T;
}

/** The argument that a user's hook receives. */
interface HookParameter {
  result?: StepResult;
  error?: unknown;
  willBeRetried?: boolean;
}

/** cucumber's class that runs one scenario, from lib/runtime/test_case_runner.js. */
export interface TestCaseRunner {
  pickle: { name: string };
  maxAttempts: number;
  filterStackTraces: boolean;
  [RUN_ATTEMPT](attempt: number, hasMoreAttempts: boolean): Promise<unknown>;
  [RUN_HOOK](hook: unknown, parameter: HookParameter, isBefore: boolean): Promise<unknown>;
  [INVOKE_STEP](step: { text: string } | null, ...rest: unknown[]): Promise<Outcome>;
}

export function scenarioNameOf(runner: TestCaseRunner): string {
  assertHasMembers('cucumber', runner, ['pickle']);
  return runner.pickle.name;
}

export const mayBeRetried = (runner: TestCaseRunner): boolean => runner.maxAttempts !== 1;

export interface Runtime {
  prototype: TestCaseRunner;
  /** Returns the fields that describe `error` in the result of a failed step. */
  describeError(runner: TestCaseRunner, error: unknown): object;
}

function requireRuntimeModule<T>(name: string): T {
  try {
    return requireRunner<T>(`@cucumber/cucumber/lib/runtime/${name}`);
  } catch {
    throw unsupportedRunnerError('cucumber', `runtime/${name}`);
  }
}

/** Throws `ERR_RUNNER_UNSUPPORTED` when the installed cucumber lacks a module or a method. */
export function loadRuntime(): Runtime {
  type RunnerModule = { default: { prototype: TestCaseRunner } };
  type FormatModule = { formatError(error: unknown, filterStackTraces: boolean): object };
  const runnerModule = requireRuntimeModule<RunnerModule>('test_case_runner');
  assertHasMembers('cucumber', runnerModule, ['default']);
  const { prototype } = runnerModule.default;
  const formatModule = requireRuntimeModule<FormatModule>('format_error');
  assertHasMembers('cucumber', prototype, [RUN_ATTEMPT, RUN_HOOK, INVOKE_STEP]);
  assertHasMembers('cucumber', formatModule, ['formatError']);
  const { formatError } = formatModule;
  return {
    prototype,
    describeError: (runner, error) => formatError(error, runner.filterStackTraces),
  };
}

/**
 * Returns the port on which a worker thread of `--parallel` talks to its parent, or undefined in
 * any other thread. 13.3.0 has the port. The workers of 12.9.0 are processes.
 */
export function workerPortIn(workerData: unknown): MessagePort | undefined {
  if (!propertyOf(workerData, 'supportCodeCoordinates')) return undefined;
  return propertyOf(workerData, 'port') as MessagePort | undefined;
}

/** A command from the parent, or the worker's reply, as in lib/runtime/parallel of 13.3.0. */
export interface WorkerMessage {
  type?: string;
  success?: boolean;
}

export const isLastCommand = ({ type }: WorkerMessage): boolean => type === 'AFTERALL_HOOKS';
export const isReplyToCommand = ({ type }: WorkerMessage): boolean => type === 'FINISHED';

export function markReplyFailed(reply: WorkerMessage): void {
  reply.success = false;
}

/** The code in worker.mjs of 13.3.0 that has the names of those messages. */
export const WORKER_CODE = ["case 'AFTERALL_HOOKS'", "type: 'FINISHED', success"];
