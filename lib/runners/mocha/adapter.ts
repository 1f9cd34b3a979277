// Gives each attempt at a Mocha test a scope.

import { AsyncResource } from 'node:async_hooks';
import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { bareError } from '../../soft/batch';
import type { Context } from '../../soft/context';
import { defaultLedger as ledger } from '../../soft/ledger';
import { safetyNet } from '../../soft/safety-net';
import { Scope } from '../../soft/scope';
import { tidy } from '../../soft/stack';
import { combine } from '../combine';
import { demand, misplaced, requireRunner } from '../internals';
import type { Mocha, Runnable, Runner } from './internals';
import { failAtEnd, WORKER_FAILED, WORKER_SCRIPT } from './net';

/** Mocha announces these before the `afterEach` hooks, which may still fail softly. */
interface Outcome {
  passed?: boolean;
  failed?: { error: unknown };
  ended?: boolean;
  retried?: boolean;
}

/** Mocha runs one test at a time. */
let running: (Outcome & { attempt: Attempt; test: Runnable }) | undefined;
let runner: Runner;

const after = (waiting: Promise<unknown> | undefined, then: () => void): void =>
  waiting ? void waiting.then(then) : then();

function adaptRunnable(prototype: Runnable): void {
  const { run } = prototype;
  prototype.run = function (callback) {
    const resume = AsyncResource.bind(callback);
    const runIn = (context: Context, finish: (error: unknown) => void): unknown =>
      ledger.run(context, () => run.call(this, (error) => (tidy(error), finish(error))));

    if (!running) {
      // Failures in `before` and `after` are reported as the hook's, but skip no test.
      const scope = new Scope(ledger, ledger.root.scope);
      return runIn({ scope, groups: [] }, (error) => {
        const batch = scope.close();
        if (batch) runner.fail(this, batch.toError(), true);
        resume(error);
      });
    }

    const { attempt, test } = running;
    const { scope, groups } = attempt.context;
    // A hook that throws stops its suite, which a soft failure would not.
    attempt.softens = this.type === 'test';
    if (this.type === 'hook') {
      return runIn(attempt.context, (error) => {
        if (test.state === 'passed' && scope.errors.length > 0) test.state = 'failed';
        resume(error);
      });
    }

    attempt.beginBody();
    return runIn(attempt.context, (error) =>
      after(error ? undefined : attempt.afterBody(), () => {
        if (scope.errors.length === 0) return resume(error);
        if (error) scope.add(error, { groups, hard: true });
        // A skip after a failure does not undo it.
        this.pending = false;
        resume(attempt.take()!.toError());
      }),
    );
  };
}

function adaptRunner(prototype: Runner): void {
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
      after(attempt.settle(), () => {
        const { passed, failed, ended, retried } = running!;
        running = undefined;
        const batch = attempt.end();
        if (failed) {
          delete test.err;
          this.emit('fail', test, batch ? combine(failed, { batch }) : failed.error);
        } else if (batch && !retried) this.fail(test, batch.toError(), true);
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
    hook.call(this, name, (...outcome) => after(safetyNet.settle(), () => callback(...outcome)));
  };
}

/** A worker that has run its last file has nothing left to tell Mocha by, but its exit code. */
function watchWorkers(): void {
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    child.once('exit', (code) => {
      const isWorker = child.spawnargs.some((arg) => WORKER_SCRIPT.test(arg.replaceAll('\\', '/')));
      if (code !== WORKER_FAILED || !isWorker) return;
      const error = bareError('It was in a worker that had run its last file. See above.');
      safetyNet.holdLate(undefined, 1, (batch) => batch.add(error, { groups: [] }));
    });
  });
}

const Mocha = shared('mocha adapter', () => {
  const loaded = requireRunner<Mocha & { default?: Mocha }>('mocha');
  const found = loaded.default ?? loaded;
  demand('mocha', found.Runnable?.prototype, ['run', 'titlePath', 'retries']);
  demand('mocha', found.Runner?.prototype, ['fail', 'hook', 'hookDown', 'hookUp']);
  adaptRunnable(found.Runnable.prototype);
  adaptRunner(found.Runner.prototype);
  failAtEnd(found.Runner.prototype, safetyNet);
  watchWorkers();
  return found;
});

/** Mocha's root hooks. */
export const mochaHooks: { beforeAll(this: { test?: unknown }): void } = {
  beforeAll() {
    if (this.test instanceof Mocha.Runnable) return;
    throw misplaced('mocha', 'found another Mocha than the running one. Install just one.');
  },
};
