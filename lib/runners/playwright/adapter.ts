// Gives each attempt at a Playwright test a scope. A fixture could not: async context does not pass
// from one to the test's body.

import { propertyOf } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { rethrow } from '../../timers';
import { assertHasMembers, isMainScript, unsupportedRunnerError } from '../runner-access';
import { isWorker, type Message } from './fallback';

/** What Playwright runs under one timeout: the body, a hook, or one half of a fixture. */
interface Runnable {
  type: string;
  slot?: unknown;
  fixture?: unknown;
}

interface TestInfo {
  titlePath: string[];
  status: string;
  _runWithTimeout(runnable: Runnable, fn: () => unknown): Promise<unknown>;
  _failWithError(error: unknown): void;
}

/** Returns a function to call when the test has been reported. */
function adaptTest(info: TestInfo): () => void {
  assertHasMembers('playwright', info, ['_runWithTimeout', '_failWithError']);
  const run = info._runWithTimeout.bind(info);
  const fail = info._failWithError.bind(info);
  const attempt = new Attempt(info.titlePath.slice(1).join(' › '));
  const reportFailures = (): void => attempt.take()?.toErrors().forEach(fail);
  let inTeardown = false;

  // Soft failures come before any error that Playwright adds, a timeout included, as they happened.
  info._failWithError = (error) => {
    const { status } = info;
    reportFailures();
    info.status = status;
    fail(error);
  };

  info._runWithTimeout = async (runnable, fn) => {
    const { type, fixture, slot } = runnable;
    const isOfSuite = !/^(test|beforeEach|afterEach)$/.test(type);
    // There are two of these: one takes a failed test's screenshot, and the last saves its trace.
    const isHousekeeping = type === 'test' && slot && !fixture;
    if (inTeardown && (isOfSuite || isHousekeeping)) {
      await attempt.settle();
      attempt.end()?.toErrors().forEach(fail);
    }
    if (isOfSuite || attempt.isOver) return run(runnable, fn);
    if (isHousekeeping) {
      inTeardown = true;
      if (info.status === 'passed') await attempt.waitForBodyChecks();
      reportFailures();
    } else if (type === 'test' && !fixture) attempt.beginBody();
    try {
      return await run(runnable, () => attempt.runAsync(fn));
    } finally {
      if (inTeardown) reportFailures();
    }
  };

  // If the steps were not as we know them, what is left still fails the run.
  return () => recorder.root.scope.addAll(attempt.end());
}

function install(): true {
  const send = process.send?.bind(process) as ((...args: unknown[]) => boolean) | undefined;
  // The configuration is also loaded where no test runs.
  if (!send || !process.env.TEST_WORKER_INDEX || !isMainScript(/\/playwright\//)) return true;
  if (!isWorker) throw unsupportedRunnerError('playwright', 'worker script that we know');
  // The running copy, whichever package the tests import it through.
  const entry = process.argv[1]!.replace(/lib.\w+.\w+\.js$/, 'test.js');
  let finish: (() => void) | undefined;
  process.send = (message: unknown, ...rest: unknown[]): boolean => {
    const event = (propertyOf(message, 'params') as Message['params'])?.method;
    try {
      if (event === 'testEnd') finish?.();
      if (event === 'testBegin')
        finish = adaptTest((require(entry) as { test: { info(): TestInfo } }).test.info());
    } catch (error) {
      // Playwright would swallow it here.
      rethrow(error);
    }
    return send(message, ...rest);
  };
  return true;
}

shared('playwright adapter', install);
