// The adapter for Mocha. It gives each attempt at a test a scope, by patching Mocha's `Runnable`
// and `Runner` classes. lib/node/mocha.ts and lib/browser/mocha.ts install it.

import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import type { Context } from '../../soft/context';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { Scope } from '../../soft/scope';
import { prepareThrown } from '../../soft/labels';
import { combineErrors } from '../combine-errors';
import { assertHasMembers } from '../runner-access';
import { reportAtRunEnd } from './run-end';
import {
  AFTER_ALL,
  type Callback,
  clearError,
  clearSkip,
  currentTestOf,
  FAIL,
  failIfUnsupported,
  kindOf,
  type Mocha,
  reportFailure,
  RETRIES,
  revokePass,
  RUN,
  RUN_AFTER_EACH_HOOKS,
  RUN_BEFORE_EACH_HOOKS,
  RUN_SUITE_HOOKS,
  type Runnable,
  type Runner,
  runningRootSuiteOf,
  setError,
} from './internals';

/** The steps of the adapter that differ between Node and a browser. */
export interface PlatformSteps {
  /**
   * Binds Mocha's callback to the present async context, so that Mocha does not continue in the
   * context of the test that has just ended.
   */
  bind(callback: Callback): Callback;
  /** Called just before a test or hook runs in `context`. */
  beforeRun?(runnable: Runnable, context: Context): void;
  /** Fetches the source maps that the report needs. Returns undefined if it needs none. */
  beforeReport?(failures: FailureList | undefined): Promise<void> | undefined;
}

/**
 * The events that Mocha has emitted for the running test. Mocha emits them before the `afterEach`
 * hooks, which may still fail softly. So all but `retry` are kept from reporters until those end.
 */
interface DeferredEvents {
  passed?: boolean;
  failed?: { error: unknown };
  ended?: boolean;
  retried?: boolean;
  /**
   * The events of later tests, which `failHookAffectedTests` fails when a `beforeEach` throws. They
   * wait too, because WebdriverIO's reporters give each result to the test that started last.
   */
  ofLaterTests: [event: string, ...args: unknown[]][];
}

/** The test that is running. Mocha runs one at a time in each process. */
let running: (DeferredEvents & { attempt: Attempt; test: Runnable }) | undefined;
let runner: Runner;

/** Calls `then` when `waiting` resolves, or at once if there is nothing to wait for. */
const runAfter = (waiting: Promise<unknown> | undefined, then: () => void): void =>
  waiting ? void waiting.then(then) : then();

/** Waits for `checks`, then for what the report of the scope's failures needs, and calls `then`. */
function whenReadyToReport(
  { beforeReport }: PlatformSteps,
  { scope }: Context,
  checks: Promise<unknown> | undefined,
  then: () => void,
): void {
  runAfter(checks, () => runAfter(beforeReport?.(scope.peek()), then));
}

function adaptRunnable(prototype: Runnable, platformSteps: PlatformSteps): void {
  const originalRun = prototype[RUN];
  prototype[RUN] = function runInScope(callback) {
    const resume = platformSteps.bind(callback);
    const runIn = (context: Context, finish: (error: unknown) => void): unknown => {
      platformSteps.beforeRun?.(this, context);
      return recorder.run(context, () =>
        originalRun.call(this, (error) => {
          prepareThrown(error);
          finish(error);
        }),
      );
    };

    if (!running) {
      // No test is running, so this is a `before` or `after` hook, or an outer `afterEach` that
      // Mocha runs after an inner one has thrown. Its soft failures are reported as failures of the
      // hook. Mocha skips a suite's tests when a hook throws, but they still run after a soft
      // failure.
      const scope = new Scope(recorder, recorder.root.scope);
      const context = { scope, groups: [] };
      return runIn(context, (error) =>
        whenReadyToReport(platformSteps, context, undefined, () => {
          const failures = scope.close();
          if (failures) reportFailure(runner, this, failures.toError());
          resume(error);
        }),
      );
    }

    const { attempt, test } = running;
    const { scope, groups } = attempt.context;
    // A hook that throws stops its suite, and a soft failure would not. So in a hook, the checks
    // that lib/transform has rewritten stay hard.
    attempt.allowsSoftening = kindOf(this) === 'test';
    if (kindOf(this) === 'hook') {
      return runIn(attempt.context, (error) => {
        if (scope.errors.length > 0) revokePass(test);
        resume(error);
      });
    }

    attempt.beginBody();
    return runIn(attempt.context, (error) => {
      const checks = error ? undefined : attempt.waitForBodyChecks();
      whenReadyToReport(platformSteps, attempt.context, checks, () => {
        if (scope.errors.length === 0) return resume(error);
        if (error) scope.add(error, { groups, hard: true });
        // A skip after a failure does not undo the failure.
        clearSkip(this);
        resume(attempt.take()!.toError());
      });
    });
  };
}

function adaptRunner(prototype: Runner, platformSteps: PlatformSteps): void {
  const { emit } = prototype;
  const runBeforeEachHooks = prototype[RUN_BEFORE_EACH_HOOKS];
  const runAfterEachHooks = prototype[RUN_AFTER_EACH_HOOKS];
  const runSuiteHooks = prototype[RUN_SUITE_HOOKS];

  // An attempt begins with its `beforeEach` hooks. Mocha calls this method even if there are none.
  prototype[RUN_BEFORE_EACH_HOOKS] = function beginAttempt(type, callback) {
    if (failIfUnsupported(this)) return runBeforeEachHooks.call(this, type, callback);
    const test = currentTestOf(this)!;
    const attempt = new Attempt(test.titlePath().join(' › '), () => test[RETRIES]() < 1);
    running = { attempt, test, ofLaterTests: [] };
    runBeforeEachHooks.call(this, type, callback);
  };

  prototype.emit = function (event, ...args) {
    if (!running) return emit.call(this, event, ...args);
    if (args[0] !== running.test) {
      const isOfLaterTest = event === 'test' || args[0] === running.ofLaterTests.at(-1)?.[1];
      if (!args[0] || !isOfLaterTest) return emit.call(this, event, ...args);
      running.ofLaterTests.push([event, ...args]);
      return true;
    }
    if (event === 'pass') return (running.passed = true);
    if (event === 'test end') return (running.ended = true);
    if (event === 'fail' && !running.failed) {
      // A reporter would set the test's error on this event, and `afterEach` hooks read it.
      setError(running.test, args[1]);
      running.failed = { error: args[1] };
      return true;
    }
    if (event === 'retry') running.retried = true;
    return emit.call(this, event, ...args);
  };

  // The attempt ends after its `afterEach` hooks, and the deferred events are then emitted.
  prototype[RUN_AFTER_EACH_HOOKS] = function endAttempt(type, callback) {
    if (!running) return runAfterEachHooks.call(this, type, callback);
    const { attempt, test } = running;
    runAfterEachHooks.call(this, type, (...outcome) =>
      whenReadyToReport(platformSteps, attempt.context, attempt.settle(), () => {
        const { passed, failed, ended, retried, ofLaterTests } = running!;
        running = undefined;
        const failures = attempt.end();
        if (failed) {
          // Mocha's reporters would take the event for a second failure if the test had an error.
          clearError(test);
          this.emit('fail', test, failures ? combineErrors(failed, { failures }) : failed.error);
        } else if (failures && !retried) reportFailure(this, test, failures.toError());
        else if (passed) this.emit('pass', test);
        if (ended) this.emit('test end', test);
        for (const event of ofLaterTests) this.emit(...event);
        callback(...outcome);
      }),
    );
  };

  // After the root suite's `after` hooks, wait for the checks that began outside any test.
  prototype[RUN_SUITE_HOOKS] = function runSuiteHooksAndSettle(type, callback) {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    runner = this;
    if (type !== AFTER_ALL || !runningRootSuiteOf(this))
      return runSuiteHooks.call(this, type, callback);
    runSuiteHooks.call(this, type, (...outcome) =>
      runAfter(unreported.settle(), () => callback(...outcome)),
    );
  };
}

export function adaptMocha({ Runnable, Runner }: Mocha, platformSteps: PlatformSteps): void {
  assertHasMembers('mocha', Runnable?.prototype, [RUN, 'titlePath', RETRIES]);
  assertHasMembers('mocha', Runner?.prototype, [
    FAIL,
    RUN_SUITE_HOOKS,
    RUN_BEFORE_EACH_HOOKS,
    RUN_AFTER_EACH_HOOKS,
  ]);
  adaptRunnable(Runnable.prototype, platformSteps);
  adaptRunner(Runner.prototype, platformSteps);
  reportAtRunEnd(Runner.prototype, unreported);
}
