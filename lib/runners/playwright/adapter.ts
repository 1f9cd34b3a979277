// The adapter for Playwright Test. It gives each attempt at a test a scope, by patching the test's
// `TestInfo`. A fixture could not do that, because async context does not pass from a fixture to
// the test's body. lib/node/playwright.ts loads it, and so does `withSoft` in a Playwright worker.

import { createRequire } from 'node:module';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { rethrow } from '../../timers';
import { assertHasMembers, unsupportedRunnerError } from '../runner-access';
import { isWorker, runsTests } from './fallback';
import {
  FAIL_WITH_ERROR,
  isTestEnd,
  isTestStart,
  kindOf,
  RUN_WITH_TIMEOUT,
  testEntryOf,
  type TestInfo,
  type WorkerMessage,
  type Load,
} from './internals';
import { Screenshots } from './screenshots';
import { StepTracker } from './steps';
import { delayCommands } from './waiting';

/** Adds a failure to the test as Playwright does for its own, and returns the way to remove it. */
function addError(info: TestInfo, error: unknown): () => void {
  const { status, errors } = info;
  const start = errors.length;
  info[FAIL_WITH_ERROR](error);
  const added = errors.slice(start);
  return () => {
    const index = errors.indexOf(added[0]!);
    if (index < 0) return;
    errors.splice(index, added.length);
    if (errors.length === 0) info.status = status;
  };
}

/**
 * Starts an attempt for the running test. Returns a function to call as the worker reports its end.
 */
function adaptTest(load: Load): () => void {
  const info = (load('./test.js') as { test: { info(): TestInfo } }).test.info();
  assertHasMembers('playwright', info, [RUN_WITH_TIMEOUT, FAIL_WITH_ERROR]);
  const run = info[RUN_WITH_TIMEOUT].bind(info);
  // The first title is the name of the test's file.
  const attempt = new Attempt(info.titlePath.slice(1).join(' › '));
  const steps = new StepTracker(info, load);
  attempt.beforeFailureIsStored = (error, context) => steps.failStep(error, context);
  attempt.mirrorTo((error) => {
    const remove = addError(info, error);
    return () => {
      remove();
      steps.keepParentsPassing(error);
    };
  });
  attempt.annotate = (description) => void info.annotations.push({ type: 'warning', description });
  const screenshots = new Screenshots(info, load);
  recorder.adapterListener = (error, { scope, groups }) => {
    const taking = screenshots.take(error, groups);
    if (taking || scope.listening) delayCommands(load, Promise.all([taking, scope.listening]));
    return taking;
  };
  let hasBodyReturned = false;
  let inTeardown = false;

  info[RUN_WITH_TIMEOUT] = async function runInScope(runnable, fn) {
    const kind = kindOf(runnable);
    // The test's own teardown is over, so the attempt ends before Playwright saves the trace.
    if (inTeardown && (kind === 'outside test' || kind === 'artifacts')) {
      await attempt.settle();
      attempt.end();
      await screenshots.attach();
    }
    if (kind === 'outside test' || attempt.isOver) return run(runnable, fn);
    if (kind === 'artifacts') {
      // The body has ended. Playwright takes a screenshot here only if the test has failed.
      inTeardown = true;
      if (hasBodyReturned) await attempt.waitForBodyChecks();
      attempt.take();
      await screenshots.attach();
    } else if (kind === 'body') attempt.beginBody();
    hasBodyReturned = false;
    try {
      const result = await run(runnable, () => attempt.runAsync(fn));
      hasBodyReturned = kind === 'body';
      return result;
    } finally {
      if (inTeardown) attempt.take();
    }
  };

  // If Playwright ran other steps than expected, the attempt is still open when the test's result
  // is sent. The fallback then reports the failures that this result lacks.
  return () => {
    recorder.adapterListener = undefined;
    attempt.take();
    attempt.context.scope.mirror = undefined;
    recorder.root.scope.addAll(attempt.end());
  };
}

function install(): true {
  const send = process.send?.bind(process) as ((...args: unknown[]) => boolean) | undefined;
  // The configuration file, which imports this adapter, is also loaded where no test runs.
  if (!send || !runsTests()) return true;
  if (!isWorker) throw unsupportedRunnerError('playwright', 'worker script that we know');
  const load = createRequire(testEntryOf(process.argv[1]!));
  let endTest: (() => void) | undefined;
  // The worker's messages to its parent show when each test begins and ends.
  process.send = (message: unknown, ...rest: unknown[]): boolean => {
    const outgoing = Object(message) as WorkerMessage;
    try {
      if (isTestEnd(outgoing)) endTest?.();
      if (isTestStart(outgoing)) endTest = adaptTest(load);
    } catch (error) {
      // Playwright would swallow an error that `process.send` throws.
      rethrow(error);
    }
    return send(message, ...rest);
  };
  return true;
}

shared('playwright adapter', install);
