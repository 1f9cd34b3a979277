// Gives each attempt at a Mocha test a scope.

import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import type { Context } from '../../soft/context';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { Scope } from '../../soft/scope';
import { stripOwnFrames } from '../../soft/stack';
import { combineErrors } from '../combine-errors';
import { assertHasMembers } from '../runner-access';
import { reportAtRunEnd } from './run-end';
import type { Callback, Mocha, Runnable, Runner } from './internals';

/** What differs between Node and a page. */
export interface PlatformHooks {
  /** Has Mocha go on in the context that it had, and not in the test's. */
  bind(callback: Callback): Callback;
  beforeRun?(runnable: Runnable, context: Context): void;
  /** What to wait for before the batch is reported, if anything. */
  beforeReport?(failures: FailureList | undefined): Promise<void> | undefined;
}

/** Mocha announces these before the `afterEach` hooks, which may still fail softly. */
interface DeferredEvents {
  passed?: boolean;
  failed?: { error: unknown };
  ended?: boolean;
  retried?: boolean;
}

/** Mocha runs one test at a time. */
let running: (DeferredEvents & { attempt: Attempt; test: Runnable }) | undefined;
let runner: Runner;

const runAfter = (waiting: Promise<unknown> | undefined, then: () => void): void =>
  waiting ? void waiting.then(then) : then();

/** Waits for checks, and then for what the report of their failures needs. */
function whenReadyToReport(
  { beforeReport }: PlatformHooks,
  { scope }: Context,
  checks: Promise<unknown> | undefined,
  then: () => void,
): void {
  runAfter(checks, () => runAfter(beforeReport?.(scope.peek()), then));
}

function adaptRunnable(prototype: Runnable, hooks: PlatformHooks): void {
  const { run } = prototype;
  prototype.run = function (callback) {
    const resume = hooks.bind(callback);
    const runIn = (context: Context, finish: (error: unknown) => void): unknown => {
      hooks.beforeRun?.(this, context);
      return recorder.run(context, () =>
        run.call(this, (error) => (stripOwnFrames(error), finish(error))),
      );
    };

    if (!running) {
      // Failures in `before` and `after` are reported as the hook's, but skip no test.
      const scope = new Scope(recorder, recorder.root.scope);
      const context = { scope, groups: [] };
      return runIn(context, (error) =>
        whenReadyToReport(hooks, context, undefined, () => {
          const failures = scope.close();
          if (failures) runner.fail(this, failures.toError(), true);
          resume(error);
        }),
      );
    }

    const { attempt, test } = running;
    const { scope, groups } = attempt.context;
    // A hook that throws stops its suite, which a soft failure would not.
    attempt.allowsSoftening = this.type === 'test';
    if (this.type === 'hook') {
      return runIn(attempt.context, (error) => {
        if (test.state === 'passed' && scope.errors.length > 0) test.state = 'failed';
        resume(error);
      });
    }

    attempt.beginBody();
    return runIn(attempt.context, (error) =>
      whenReadyToReport(
        hooks,
        attempt.context,
        error ? undefined : attempt.waitForBodyChecks(),
        () => {
          if (scope.errors.length === 0) return resume(error);
          if (error) scope.add(error, { groups, hard: true });
          // A skip after a failure does not undo it.
          this.pending = false;
          resume(attempt.take()!.toError());
        },
      ),
    );
  };
}

function adaptRunner(prototype: Runner, hooks: PlatformHooks): void {
  const { emit, hook, hookDown, hookUp } = prototype;

  prototype.hookDown = function (name, callback) {
    const test = this.test!;
    const attempt = new Attempt(test.titlePath().join(' › '), () => test.retries() < 1);
    running = { attempt, test };
    hookDown.call(this, name, callback);
  };

  prototype.emit = function (event, ...args) {
    if (!running || args[0] !== running.test) return emit.call(this, event, ...args);
    if (event === 'pass') return (running.passed = true);
    if (event === 'test end') return (running.ended = true);
    if (event === 'fail' && !running.failed) {
      // A reporter would set this now, and hooks read it.
      running.test.err = args[1];
      return Boolean((running.failed = { error: args[1] }));
    }
    if (event === 'retry') running.retried = true;
    return emit.call(this, event, ...args);
  };

  prototype.hookUp = function (name, callback) {
    if (!running) return hookUp.call(this, name, callback);
    const { attempt, test } = running;
    hookUp.call(this, name, (...outcome) =>
      whenReadyToReport(hooks, attempt.context, attempt.settle(), () => {
        const { passed, failed, ended, retried } = running!;
        running = undefined;
        const failures = attempt.end();
        if (failed) {
          delete test.err;
          this.emit('fail', test, failures ? combineErrors(failed, { failures }) : failed.error);
        } else if (failures && !retried) this.fail(test, failures.toError(), true);
        else if (passed) this.emit('pass', test);
        if (ended) this.emit('test end', test);
        callback(...outcome);
      }),
    );
  };

  prototype.hook = function (name, callback) {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    runner = this;
    if (name !== 'afterAll' || !this.suite.root) return hook.call(this, name, callback);
    hook.call(this, name, (...outcome) =>
      runAfter(unreported.settle(), () => callback(...outcome)),
    );
  };
}

export function adaptMocha({ Runnable, Runner }: Mocha, hooks: PlatformHooks): void {
  assertHasMembers('mocha', Runnable?.prototype, ['run', 'titlePath', 'retries']);
  assertHasMembers('mocha', Runner?.prototype, ['fail', 'hook', 'hookDown', 'hookUp']);
  adaptRunnable(Runnable.prototype, hooks);
  adaptRunner(Runner.prototype, hooks);
  reportAtRunEnd(Runner.prototype, unreported);
}
