// The adapter for `bun test`. An `aroundEach` hook gives each attempt at a test a scope, and the
// failures reach Bun as those of its own `expect.soft` do. lib/node/bun.ts loads it. Failures that
// belong to no test are left to fallback.ts, whose hook spans the run when it is preloaded.

import { isThenable } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { labelThrown, prepareThrown } from '../../soft/labels';
import { type AnyFunction, copySignature, wrapDone } from '../../soft/test-function';
import { callOnEmptyStack } from '../invocation';
import { assertHasMembers, misplacedAdapterError } from '../runner-access';
import { addThrowingMatcher, replaceSoft, reportSoftly } from './expect-soft';
import {
  FAILED_STATE,
  findTestModule,
  findVitestModule,
  isBodyOfNodeTest,
  isDoneCallback,
  mayBeDoneCallback,
  NO_TIMEOUT,
  STATES_THAT_KEEP_ERRORS,
  type TestContext,
  type TestModule,
} from './internals';
import { printable } from './printed-errors';
import { wrapTestBodies } from './test-functions';

/** One attempt at a test, with the means to give Bun its failures. */
class RunningTest {
  readonly attempt: Attempt;
  private hasBodyEnded = false;

  constructor(private readonly context: TestContext) {
    this.attempt = new Attempt(context.task.fullTestName);
  }

  /** Reports the failures so far, so that teardown sees them. Only the first call does anything. */
  async endBody(): Promise<void> {
    if (this.hasBodyEnded) return;
    this.hasBodyEnded = true;
    // This waits even if the body has thrown, because Bun fails a matcher that outlasts the body.
    const checks = this.attempt.waitForBodyChecks();
    if (checks) await checks;
    this.reportSoFar();
  }

  reportSoFar(): void {
    if (!this.attempt.isOver) this.report(this.attempt.take());
  }

  async end(): Promise<void> {
    await this.attempt.settle();
    this.report(this.attempt.end());
  }

  private report(failures: FailureList | undefined): void {
    if (!failures) return;
    const { task, expect } = this.context;
    // Bun drops the errors of a test that has skipped itself, so they fail the run instead.
    if (!STATES_THAT_KEEP_ERRORS.includes(task.result.state)) {
      const label = `${JSON.stringify(this.attempt.name)}, which was then skipped`;
      for (const { error, groups } of failures.entries())
        recorder.root.scope.add(error, { groups: [label, ...groups] });
      return;
    }
    reportSoftly(expect, failures.toErrors());
    // If Bun has not counted those errors, this one still fails the test.
    if (task.result.state !== FAILED_STATE) throw failures.toError();
  }
}

const runningTests = shared('bun tests', () => new WeakMap<Attempt, RunningTest>());

/** Bun runs a test and its hooks in the async context that `aroundEach` has entered. */
function currentTest(): RunningTest | undefined {
  const { attempt } = recorder.current().scope;
  return attempt && !attempt.isOver ? runningTests.get(attempt) : undefined;
}

function withoutOwnFrames(error: unknown): unknown {
  prepareThrown(error);
  return printable(error);
}

function wrapBody(body: AnyFunction): AnyFunction {
  if (isBodyOfNodeTest(body)) return body;
  return copySignature(body, function (this: unknown, ...args: unknown[]): unknown {
    const test = currentTest();
    if (!test) return Reflect.apply(body, this, args);
    test.attempt.beginBody();
    const pass = (): unknown => test.endBody();
    const fail = (error: unknown): unknown => {
      const shown = labelThrown(error) ? withoutOwnFrames(error) : error;
      return test.endBody().then(() => Promise.reject(shown));
    };
    const done = args.at(-1);
    if (!mayBeDoneCallback(done)) return callOnEmptyStack(body, this, args).then(pass, fail);
    if (isDoneCallback(done)) {
      args[args.length - 1] = wrapDone(done, (error) => {
        test.endBody().then(() => done(withoutOwnFrames(error)), done);
      });
    }
    // Bun does not wait for `done` once a returned promise has settled, so a sync body stays sync.
    try {
      const result: unknown = Reflect.apply(body, this, args);
      if (isThenable(result)) return result.then(pass, fail);
      // The function may be a value of `test.each`, and then the body is over. If it is an unknown
      // `done`, the hooks report what comes later.
      return isDoneCallback(done) ? undefined : test.reportSoFar();
    } catch (error) {
      return fail(withoutOwnFrames(error));
    }
  });
}

async function runInScope(
  bun: TestModule,
  run: () => Promise<void>,
  context: TestContext,
): Promise<void> {
  // The adapter may have been loaded twice, as from two copies of the package.
  if (currentTest()) return run();
  assertHasMembers('bun', context, ['task', 'expect']);
  assertHasMembers('bun', context.task, ['fullTestName', 'result']);
  assertHasMembers('bun', context.task.result, ['state']);
  replaceSoft(context.expect);
  const test = new RunningTest(context);
  runningTests.set(test.attempt, test);
  try {
    // A hook that is added now runs before all others. It serves the bodies that are not wrapped.
    bun.afterEach(() => test.endBody(), NO_TIMEOUT);
  } catch {
    // Bun refuses it in a concurrent test, whose failures are then reported after teardown.
  }
  await test.attempt.run(run).finally(() => test.end());
}

// This is not guarded by `shared`: `--isolate=modules` keeps the registry from one file to the
// next, but drops the hooks.
function install(): void {
  const bun = findTestModule();
  if (!bun) throw misplacedAdapterError('bun', 'belongs in the preload of `bun test`');
  assertHasMembers('bun', bun, ['aroundEach', 'aroundAll', 'test', 'it', 'expect', 'mock']);
  assertHasMembers('bun', bun.expect, ['soft', 'extend', 'getState', 'setState']);
  addThrowingMatcher(bun.expect);
  replaceSoft(bun.expect);
  wrapTestBodies('bun:test', bun, wrapBody);
  const vitest = findVitestModule();
  if (vitest) wrapTestBodies('vitest', vitest, wrapBody);
  // In a test with fixtures, Bun refuses a hook whose second parameter is a plain name.
  bun.aroundEach((...args) => runInScope(bun, ...args), NO_TIMEOUT);
}

install();
