// Gives each attempt at a Jest test a scope.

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

interface Globals {
  beforeAll(fn: () => void): void;
  afterAll(fn: () => void): void;
  expect: ((actual: unknown) => unknown) & {
    getState(): { currentTestIdentity?(): CircusTest | undefined };
  };
}

/** Outermost first. */
const blocksOf = ({ parent }: { parent?: CircusBlock }): CircusBlock[] =>
  parent ? [...blocksOf(parent), parent] : [];

const hooksOf = (block: CircusBlock, type: string): CircusHook[] =>
  block.hooks.filter((hook) => hook.type === type);

function mayBeRetried(test: CircusTest): boolean {
  const inRetriedBlock = blocksOf(test).some((it) => circusState()!.describeRetryOptions?.has(it));
  return inRetriedBlock || fileHasRetries();
}

/**
 * Jest writes a matcher's values as JSON, for `--json` and in 29 from a worker, and crashes on a
 * cycle or a BigInt. A check that a hard failure would have kept from running must not cause that.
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

/** Follows one test through its attempts. */
class TestTracker {
  private attempt: Attempt | undefined;
  /** Taken from the attempt, and not yet among the test's errors. */
  private unlistedErrors: unknown[] = [];
  /** Jest 29 runs a concurrent test's body once, and gives each retry the same outcome. */
  private errorsForRetries: unknown[] = [];
  private readonly lastAfterEach: CircusHook | undefined;

  constructor(private readonly test: CircusTest) {
    const lists = blocksOf(test).map((block) => hooksOf(block, 'afterEach'));
    this.lastAfterEach = lists.find((list) => list.length > 0)?.at(-1);
    this.interceptPush(test.errors);
    interceptWrites(test, 'errors', (errors) => {
      if (errors.length === 0) this.unlistedErrors.push(...this.errorsForRetries);
      return this.interceptPush(errors);
    });
    // Set when an attempt ends, even by a timeout, and before any reporter hears of it.
    interceptWrites(test, 'status', (status) => {
      this.unlistedErrors.push(...(this.attempt?.end()?.toErrors() ?? []));
      this.attempt = undefined;
      test.errors.push();
      return status;
    });
  }

  beginBody(): Invocation {
    const attempt = this.currentAttempt();
    // Jest 29 runs a concurrent test's body long before the test's turn.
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
        if (this.test.failing && !attempt.isOver) this.unlistedErrors = [];
        if (isEarly) {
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
    // Its failures wait for the test's end, so that the test still runs.
    if (hook.type === 'beforeEach') return { context };
    return {
      context,
      waitForChecks: () => (hook === this.lastAfterEach ? attempt.settle() : undefined),
      resolveThrown: (thrown) => this.reportFailures(attempt, thrown),
    };
  }

  private currentAttempt(): Attempt {
    const { test } = this;
    const names = [...blocksOf(test).slice(1), test].map(({ name }) => name);
    const ownsListenerFailures = (): boolean =>
      !test.concurrent && !test.failing && !mayBeRetried(test);
    this.attempt ??= new Attempt(names.join(' › '), ownsListenerFailures);
    // A hook's failure does not count as the one that such a test expects.
    this.attempt.allowsSoftening = !test.failing;
    return this.attempt;
  }

  /** One failure must be thrown, for `failing` and reporters to see. The others go in before it. */
  private reportFailures(attempt: Attempt, thrown: Thrown): Thrown {
    const errors = attempt.take()?.toErrors() ?? [];
    this.unlistedErrors.push(...errors);
    return thrown.length > 0 || errors.length === 0 ? thrown : [errors.at(-1)];
  }

  /** Soft failures come before any error that Jest adds, a timeout included, as they happened. */
  private interceptPush(errors: unknown[]): unknown[] {
    errors.flat().forEach(stripOwnFrames);
    defineHiddenMethod(errors, 'push', (...entries: unknown[]): number => {
      const soft = [...this.unlistedErrors.splice(0), ...(this.attempt?.take()?.toErrors() ?? [])];
      const earlier = soft.filter((error) => !entries.flat().includes(error));
      // A snapshot's failure is not thrown, and arrives with our frames.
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
  // An earlier set-up file may have replaced the global one.
  const { expect: global = expect } = globalThis as Partial<Globals>;
  for (const it of new Set([expect, global])) withSoft(it);
  const runningTracker = (): TestTracker | undefined =>
    trackers.get((expect.getState().currentTestIdentity?.() ?? state.currentlyRunningTest)!);
  // So that there is a last one.
  afterAll(() => {});
  // By now every test is defined, and none has started.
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
