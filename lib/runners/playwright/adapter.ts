// The adapter for Playwright Test. It gives each attempt at a test a scope, by patching the test's
// `TestInfo`. A fixture could not do that, because async context does not pass from a fixture to
// the test's body. lib/node/playwright.ts loads it, and so does `withSoft` in a Playwright worker.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { rethrow } from '../../timers';
import { assertHasMembers, isMainScript, unsupportedRunnerError } from '../runner-access';
import { isWorker } from './fallback';
import {
  ANY_SCRIPT,
  FAIL_WITH_ERROR,
  isTestEnd,
  isTestStart,
  kindOf,
  RUN_WITH_TIMEOUT,
  testEntryOf,
  type TestInfo,
  type WorkerMessage,
} from './internals';

/** Starts an attempt for the test. Returns a function to call as the worker reports its end. */
function adaptTest(info: TestInfo): () => void {
  assertHasMembers('playwright', info, [RUN_WITH_TIMEOUT, FAIL_WITH_ERROR]);
  const run = info[RUN_WITH_TIMEOUT].bind(info);
  const fail = info[FAIL_WITH_ERROR].bind(info);
  // The first title is the name of the test's file.
  const attempt = new Attempt(info.titlePath.slice(1).join(' › '));
  const reportFailures = (): void => attempt.take()?.toErrors().forEach(fail);
  let inTeardown = false;

  // Add the soft failures before any error that Playwright adds, a timeout included, which is the
  // order in which they happened. Only a test's first error sets its status, so the status is put
  // back in between. Otherwise a timeout would give `failed` instead of `timedOut`.
  info[FAIL_WITH_ERROR] = function failAfterSoftFailures(error) {
    const { status } = info;
    reportFailures();
    info.status = status;
    fail(error);
  };

  info[RUN_WITH_TIMEOUT] = async function runInScope(runnable, fn) {
    const kind = kindOf(runnable);
    // The test's own teardown is over, so the attempt ends before Playwright saves the trace.
    if (inTeardown && (kind === 'outside test' || kind === 'artifacts')) {
      await attempt.settle();
      attempt.end()?.toErrors().forEach(fail);
    }
    if (kind === 'outside test' || attempt.isOver) return run(runnable, fn);
    if (kind === 'artifacts') {
      // The body has ended. Playwright takes a screenshot here only if the test has failed.
      inTeardown = true;
      if (info.status === 'passed') await attempt.waitForBodyChecks();
      reportFailures();
    } else if (kind === 'body') attempt.beginBody();
    try {
      return await run(runnable, () => attempt.runAsync(fn));
    } finally {
      if (inTeardown) reportFailures();
    }
  };

  // If Playwright ran other steps than expected, the fallback reports the failures that are left.
  return () => recorder.root.scope.addAll(attempt.end());
}

function install(): true {
  const send = process.send?.bind(process) as ((...args: unknown[]) => boolean) | undefined;
  // The configuration file, which imports this adapter, is also loaded where no test runs.
  if (!send || !process.env.TEST_WORKER_INDEX || !isMainScript(ANY_SCRIPT)) return true;
  if (!isWorker) throw unsupportedRunnerError('playwright', 'worker script that we know');
  const entry = testEntryOf(process.argv[1]!);
  let endTest: (() => void) | undefined;
  // The worker's messages to its parent show when each test begins and ends.
  process.send = (message: unknown, ...rest: unknown[]): boolean => {
    const outgoing = Object(message) as WorkerMessage;
    try {
      if (isTestEnd(outgoing)) endTest?.();
      if (isTestStart(outgoing))
        endTest = adaptTest((require(entry) as { test: { info(): TestInfo } }).test.info());
    } catch (error) {
      // Playwright would swallow an error that `process.send` throws.
      rethrow(error);
    }
    return send(message, ...rest);
  };
  return true;
}

shared('playwright adapter', install);
