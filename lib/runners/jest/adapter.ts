// Gives each attempt at a Jest test a scope.

import { codedError, isThenable } from '../../errors';
import { INERT } from '../../soft/inert';
import { type Context, defaultLedger as ledger } from '../../soft/ledger';
import { shared } from '../../shared';
import { like } from '../../soft/soft-assert';
import { tidy } from '../../soft/stack';
import { withSoft } from '../../soft/with-soft';
import { type CircusBlock, circusState, type CircusTest, type TestFn } from './circus';
import { intercept } from '../intercept';

interface Globals {
  beforeAll(fn: () => void): void;
  expect: ((actual: unknown) => unknown) & {
    getState(): { currentTestIdentity?(): CircusTest | undefined };
  };
}

/** Each test's present attempt, from its first hook to its last. */
const attempts = new Map<CircusTest, Context>();

function attemptOf(test: CircusTest): Context {
  if (!attempts.has(test)) attempts.set(test, ledger.open());
  return attempts.get(test)!;
}

/** Errors to show before the one that a test threw. Given sooner, Jest 29 would drop that one. */
const earlier = new Map<CircusTest, unknown[]>();

/** Keeps all errors but the last. That is thrown, for `failing` and retries to see. */
function conclude(test: CircusTest, { scope }: Context, hard: unknown[]): unknown[] {
  hard.forEach(tidy);
  // After a timeout the attempt is over, and these would land in the next.
  if (scope.closed) return hard;
  const errors = [...(scope.take()?.toErrors() ?? []), ...hard];
  if (!test.failing) earlier.set(test, errors.slice(0, -1));
  return errors.slice(-1);
}

/** Runs a test or hook in its attempt. `finish` gets what it threw, and returns what to throw. */
function inAttempt(
  fn: TestFn,
  findTest: () => CircusTest | null | undefined,
  finish: typeof conclude,
): TestFn {
  // Jest steps through a generator itself. Its failures reach the running test all the same.
  if (Object.prototype.toString.call(fn) === '[object GeneratorFunction]') return fn;
  return like(fn, function (this: unknown, done?: (reason?: unknown) => void): unknown {
    const test = findTest();
    if (!test) return done ? fn.call(this, done) : fn.call(this);
    const context = attemptOf(test);
    const { scope } = context;
    const end = (...hard: unknown[]): void | Promise<void> => {
      if (!scope.isSettled) return scope.settle().then(() => end(...hard));
      for (const error of finish(test, context, hard)) throw error;
    };
    const whenDone = (reason?: unknown): void => {
      if (!scope.isSettled) return void scope.settle().then(() => whenDone(reason));
      done!(...finish(test, context, reason ? [reason] : []));
    };
    let result: unknown;
    try {
      result = ledger.run(context, () => (done ? fn.call(this, whenDone) : fn.call(this)));
    } catch (error) {
      if (done) throw finish(test, context, [error])[0];
      return end(error);
    }
    if (result === INERT) result = undefined;
    if (done) return result;
    if (isThenable(result)) return Promise.resolve(result).then(() => end(), end);
    return end() ?? result;
  });
}

function adapt(block: CircusBlock, testOfHook: () => CircusTest | null | undefined): void {
  for (const hook of block.hooks) {
    // A hook's soft failures wait for its test's end, so that the test still runs.
    if (hook.type.endsWith('Each')) hook.fn = inAttempt(hook.fn, testOfHook, (_, __, hard) => hard);
  }
  for (const child of block.children) {
    if (child.type === 'describeBlock') adapt(child, testOfHook);
    else adaptTest(child);
  }
}

function adaptTest(test: CircusTest): void {
  test.fn = inAttempt(test.fn, () => test, conclude);
  // Set when an attempt ends, even by a timeout, and before any reporter hears of it.
  intercept(test, 'status', (status) => {
    const later = attempts.get(test)?.scope.close()?.toErrors() ?? [];
    const entry = (error: unknown): unknown => [error, test.asyncError];
    test.errors = [...(earlier.get(test) ?? []).map(entry), ...test.errors, ...later.map(entry)];
    attempts.delete(test);
    earlier.delete(test);
    return status;
  });
}

function install(): true {
  const state = circusState();
  if (!state) {
    const message =
      '@x/soft-assert/jest belongs in setupFilesAfterEnv, and needs jest-circus, the default runner';
    throw codedError('ERR_ADAPTER_MISPLACED', message);
  }
  const { beforeAll, expect } = require('@jest/globals') as Globals;
  withSoft(expect);
  const running = (): CircusTest | null | undefined =>
    expect.getState().currentTestIdentity?.() ?? state.currentlyRunningTest;
  ledger.ambient = () => {
    const test = state.currentlyRunningTest;
    return test && !test.concurrent ? attemptOf(test) : undefined;
  };
  // By now every test is defined, and none has started.
  beforeAll(() => adapt(state.rootDescribeBlock, running));
  return true;
}

shared('jest adapter', install);
