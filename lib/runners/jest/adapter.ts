// The adapter for Jest. It gives each attempt at a test a scope, by wrapping the functions in
// jest-circus's tree of tests, and it adds `expect.soft`. lib/node/jest.ts loads it.

import { propertyOf } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { platform } from '../../soft/platform';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { stripOwnFrames } from '../../soft/stack';
import { withSoft } from '../../soft/with-soft';
import {
  assertHasMembers,
  interceptWrites,
  misplacedAdapterError,
  defineHiddenMethod,
} from '../runner-access';
import { wrapTestGenerator, wrapTestFunction, type Invocation, type Thrown } from '../invocation';
import {
  type CircusBlock,
  type CircusHook,
  circusState,
  type CircusTest,
  fileHasRetries,
  type TestFn,
} from './internals';

/** The members that we use of @jest/globals. Jest 29 has no `currentTestIdentity`. */
interface Globals {
  beforeAll(fn: () => void): void;
  afterAll(fn: () => void): void;
  expect: ((actual: unknown) => unknown) & {
    getState(): { currentTestIdentity?(): CircusTest | undefined };
  };
}

/** Returns the blocks around a test or block, outermost first. */
const blocksOf = ({ parent }: { parent?: CircusBlock }): CircusBlock[] =>
  parent ? [...blocksOf(parent), parent] : [];

const hooksOf = (block: CircusBlock, type: string): CircusHook[] =>
  block.hooks.filter((hook) => hook.type === type);

function mayBeRetried(test: CircusTest): boolean {
  const inRetriedBlock = blocksOf(test).some((it) => circusState()!.describeRetryOptions?.has(it));
  return inRetriedBlock || fileHasRetries();
}

/**
 * Replaces the values of a matcher's result with text if JSON cannot hold them. Jest serializes
 * those values for `--json`, and Jest 29 also in a worker, and it crashes on a cycle or a BigInt. A
 * check that runs only because an earlier one was soft must not cause that crash.
 */
function makeSerializable(error: unknown): void {
  const result = propertyOf(error, 'matcherResult') as object;
  for (const key of result ? ['actual', 'expected'] : []) {
    try {
      JSON.stringify(propertyOf(result, key));
    } catch {
      Reflect.set(result, key, platform.formatValue(propertyOf(result, key), 'full'));
    }
  }
}

/** Tracks one test through its attempts, and adds their soft failures to the test's `errors`. */
class TestTracker {
  private attempt: Attempt | undefined;
  /** Failures that have been taken from the attempt, and are not yet in the test's `errors`. */
  private unlistedErrors: unknown[] = [];
  /**
   * Jest 29 runs a concurrent test's body only once, and gives each retry the same outcome. These
   * failures of that body are therefore added to each retry.
   */
  private errorsForRetries: unknown[] = [];
  /** The last `afterEach` hook that Jest will run for this test, if there is any. */
  private readonly lastAfterEach: CircusHook | undefined;

  constructor(private readonly test: CircusTest) {
    // Jest runs the `afterEach` hooks of the outermost block last.
    const lists = blocksOf(test).map((block) => hooksOf(block, 'afterEach'));
    this.lastAfterEach = lists.find((list) => list.length > 0)?.at(-1);
    this.interceptPush(test.errors);
    // Jest assigns an empty array before a retry.
    interceptWrites(test, 'errors', (errors) => {
      if (errors.length === 0) this.unlistedErrors.push(...this.errorsForRetries);
      return this.interceptPush(errors);
    });
    // Jest sets `status` when an attempt ends, even by a timeout, and before it tells any reporter.
    interceptWrites(test, 'status', (status) => {
      this.unlistedErrors.push(...(this.attempt?.end()?.toErrors() ?? []));
      this.attempt = undefined;
      // With no arguments, the intercepted `push` adds just the soft failures.
      test.errors.push();
      return status;
    });
  }

  beginBody(): Invocation {
    const attempt = this.currentAttempt();
    // Jest 29 runs a concurrent test's body long before it marks that test as started.
    const isEarly = !this.test.startedAt;
    attempt.beginBody();
    return {
      context: attempt.context,
      waitForChecks: (thrown) => {
        // With no `afterEach` hook, the body is the last thing that Jest waits for.
        if (!this.lastAfterEach) return attempt.settle();
        return thrown.length > 0 ? undefined : attempt.waitForBodyChecks();
      },
      resolveThrown: (thrown) => {
        const result = this.reportFailures(attempt, thrown);
        // `test.failing` expects its body to fail, so the body's failures must not be listed.
        if (this.test.failing && !attempt.isOver) this.unlistedErrors = [];
        if (isEarly) {
          // The attempt stays open until Jest reaches this test, and other tests may run first.
          // It must not be counted as running during those.
          unreported.runningAttempts.delete(attempt);
          this.errorsForRetries = [...this.unlistedErrors];
        }
        return result;
      },
    };
  }

  beginHook(hook: CircusHook): Invocation {
    const attempt = this.currentAttempt();
    const { context } = attempt;
    // The soft failures of a `beforeEach` are kept until the body ends, so that the body runs.
    if (hook.type === 'beforeEach') return { context };
    return {
      context,
      waitForChecks: () => (hook === this.lastAfterEach ? attempt.settle() : undefined),
      resolveThrown: (thrown) => this.reportFailures(attempt, thrown),
    };
  }

  private currentAttempt(): Attempt {
    const { test } = this;
    // The first block is the file's root, whose name is not part of a test's.
    const names = [...blocksOf(test).slice(1), test].map(({ name }) => name);
    const ownsSharedListeners = (): boolean =>
      !test.concurrent && !test.failing && !mayBeRetried(test);
    this.attempt ??= new Attempt(names.join(' › '), ownsSharedListeners);
    // In `test.failing`, a hook that throws fails the test, whereas a soft failure of that hook
    // could pass for the expected one. So the checks that lib/transform has rewritten stay hard.
    this.attempt.allowsSoftening = !test.failing;
    return this.attempt;
  }

  /**
   * Takes the attempt's failures, and returns what the function should throw. One failure must be
   * thrown, for `test.failing` and reporters to see it. `interceptPush` lists the others before it.
   */
  private reportFailures(attempt: Attempt, thrown: Thrown): Thrown {
    const errors = attempt.take()?.toErrors() ?? [];
    this.unlistedErrors.push(...errors);
    return thrown.length > 0 || errors.length === 0 ? thrown : [errors.at(-1)];
  }

  /**
   * Makes `errors.push` first add the soft failures so far. They then come before any error that
   * Jest adds, a timeout included, which is the order in which they happened.
   */
  private interceptPush(errors: unknown[]): unknown[] {
    errors.flat().forEach(stripOwnFrames);
    defineHiddenMethod(errors, 'push', (...entries: unknown[]): number => {
      const soft = [...this.unlistedErrors.splice(0), ...(this.attempt?.take()?.toErrors() ?? [])];
      const earlier = soft.filter((error) => !entries.flat().includes(error));
      // A snapshot mismatch is added without being thrown, so it still has our stack frames.
      entries.flat().forEach(stripOwnFrames);
      soft.forEach(makeSerializable);
      const asEntry = (error: unknown): unknown => [error, this.test.asyncError];
      return Array.prototype.push.call(errors, ...earlier.map(asEntry), ...entries);
    });
    return errors;
  }
}

const trackers = new WeakMap<CircusTest, TestTracker>();

function wrap(fn: TestFn, begin: () => Invocation | undefined): TestFn {
  const isGenerator = Object.prototype.toString.call(fn) === '[object GeneratorFunction]';
  return isGenerator ? wrapTestGenerator(fn, begin) : wrapTestFunction(fn, begin);
}

/**
 * Wraps the tests of a block and of all blocks inside it, and their `beforeEach` and `afterEach`.
 */
function adaptBlock(block: CircusBlock, runningTracker: () => TestTracker | undefined): void {
  for (const hook of block.hooks) {
    if (hook.type.endsWith('Each'))
      hook.fn = wrap(hook.fn, () => runningTracker()?.beginHook(hook));
  }
  for (const child of block.children) {
    if (child.type === 'describeBlock') {
      adaptBlock(child, runningTracker);
      continue;
    }
    assertHasMembers('jest', child, ['fn', 'errors', 'status']);
    const tracker = new TestTracker(child);
    trackers.set(child, tracker);
    child.fn = wrap(child.fn, () => tracker.beginBody());
  }
}

function install(): true {
  const state = circusState();
  if (!state) {
    throw misplacedAdapterError(
      'jest',
      'belongs in setupFilesAfterEnv, and needs jest-circus, the default runner',
    );
  }
  assertHasMembers('jest', state, ['rootDescribeBlock', 'currentlyRunningTest', 'unhandledErrors']);
  const { afterAll, beforeAll, expect } = require('@jest/globals') as Globals;
  // An earlier set-up file may have replaced the global `expect`, so both get `soft`.
  const { expect: global = expect } = globalThis as Partial<Globals>;
  for (const it of new Set([expect, global])) withSoft(it);
  const runningTracker = (): TestTracker | undefined =>
    trackers.get((expect.getState().currentTestIdentity?.() ?? state.currentlyRunningTest)!);
  // The file's last `afterAll` hook is wrapped below, to wait for pending checks. This empty hook
  // makes sure that there is one.
  afterAll(() => {});
  // When this hook runs, every test is defined and none has started.
  beforeAll(() => {
    adaptBlock(state.rootDescribeBlock, runningTracker);
    const last = hooksOf(state.rootDescribeBlock, 'afterAll').at(-1)!;
    last.fn = wrap(last.fn, () => ({
      context: recorder.root,
      waitForChecks: () => unreported.settle(),
    }));
  });
  return true;
}

shared('jest adapter', install);
