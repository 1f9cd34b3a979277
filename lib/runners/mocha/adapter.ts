// Gives each attempt at a Mocha test a scope.

import { AsyncResource } from 'node:async_hooks';
import { codedError } from '../../errors';
import { type Context, defaultLedger as ledger } from '../../soft/ledger';
import { shared } from '../../shared';

type Callback = (error?: unknown, ...rest: unknown[]) => void;

interface Runnable {
  type: 'test' | 'hook';
  pending: boolean;
  run(this: Runnable, callback: Callback): unknown;
}

interface Runner {
  test?: Runnable;
  currentRunnable?: Runnable;
  emit(event: string, ...args: unknown[]): boolean;
  fail(runnable: Runnable, error: unknown, force?: boolean): void;
  hook(this: Runner, name: string, callback: Callback): void;
  hookDown(this: Runner, name: string, callback: Callback): void;
  hookUp(this: Runner, name: string, callback: Callback): void;
}

interface Mocha {
  Runnable: { new (): Runnable; prototype: Runnable };
  Runner: { prototype: Runner };
}

/** A test, from its first `beforeEach` to its last `afterEach`. Mocha runs one at a time. */
let attempt: Attempt | undefined;

interface Attempt extends Context {
  /** Mocha announces these before the `afterEach` hooks, which may still fail softly. */
  passed?: boolean;
  failed?: { error: unknown };
  ended?: boolean;
  retried?: boolean;
}

function together(first: unknown, second: unknown): unknown {
  const { scope, groups } = ledger.open();
  scope.add(first, { groups, hard: !ledger.recognises(first) });
  scope.add(second, { groups });
  return scope.close()!.toError();
}

/** Runs tests and their hooks in the attempt, and makes its failures the test's own error. */
function adaptRunnable(prototype: Runnable): void {
  const { run } = prototype;
  prototype.run = function (callback) {
    const context = attempt;
    if (!context) return run.call(this, callback);
    const { scope, groups } = context;
    const resume = AsyncResource.bind(callback);
    const finish = (error: unknown): void => {
      if (!scope.isSettled) return void scope.settle().then(() => finish(error));
      if (this.type === 'hook' || scope.errors.length === 0) return resume(error);
      if (error) scope.add(error, { groups, hard: true });
      // A skip after a failure does not undo it.
      this.pending = false;
      resume(scope.take()!.toError());
    };
    return ledger.run(context, () => run.call(this, finish));
  };
}

function adaptRunner(prototype: Runner): void {
  const { emit, hook, hookDown, hookUp } = prototype;

  prototype.hookDown = function (name, callback) {
    attempt = ledger.open();
    hookDown.call(this, name, callback);
  };

  prototype.emit = function (event, ...args) {
    if (!attempt || args[0] !== this.test) return emit.call(this, event, ...args);
    if (event === 'pass') return (attempt.passed = true);
    if (event === 'test end') return (attempt.ended = true);
    if (event === 'fail' && !attempt.failed) return Boolean((attempt.failed = { error: args[1] }));
    if (event === 'retry') attempt.retried = true;
    return emit.call(this, event, ...args);
  };

  prototype.hookUp = function (name, callback) {
    const test = this.test!;
    hookUp.call(this, name, (...outcome) => {
      const { scope, passed, failed, ended, retried } = attempt ?? {};
      attempt = undefined;
      const batch = scope?.close();
      if (failed)
        this.emit('fail', test, batch ? together(failed.error, batch.toError()) : failed.error);
      else if (batch && !retried) this.fail(test, batch.toError(), true);
      else if (passed) this.emit('pass', test);
      if (ended) this.emit('test end', test);
      callback(...outcome);
    });
  };

  // Failures in `before` and `after` are reported as the hook's, but skip no test.
  prototype.hook = function (name, callback) {
    if (!name.endsWith('All')) return hook.call(this, name, callback);
    const previous = this.currentRunnable;
    const { scope } = ledger.root;
    const finish: Callback = (...outcome) => {
      const ran = this.currentRunnable !== previous;
      if (ran && !scope.isSettled) return void scope.settle().then(() => finish(...outcome));
      const batch = ran ? scope.take() : undefined;
      if (batch) this.fail(this.currentRunnable!, batch.toError(), true);
      callback(...outcome);
    };
    hook.call(this, name, finish);
  };
}

const Mocha = shared('mocha adapter', () => {
  // The project's own Mocha, even if this package is linked from elsewhere.
  const loaded = require(
    require.resolve('mocha', { paths: [process.cwd(), __dirname] }),
  ) as Mocha & {
    default?: Mocha;
  };
  const found = loaded.default ?? loaded;
  adaptRunnable(found.Runnable.prototype);
  adaptRunner(found.Runner.prototype);
  ledger.ambient = () => attempt;
  return found;
});

/** Mocha's root hooks. */
export const mochaHooks: { beforeAll(this: { test?: unknown }): void } = {
  beforeAll() {
    if (this.test instanceof Mocha.Runnable) return;
    const message =
      '@x/soft-assert/mocha found another Mocha than the running one. Install just one.';
    throw codedError('ERR_ADAPTER_MISPLACED', message);
  },
};
