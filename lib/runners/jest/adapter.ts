// Gives each attempt at a Jest test a scope.

import { propertyOf } from '../../errors';
import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import { host } from '../../soft/host';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { safetyNet } from '../../soft/safety-net';
import { tidy } from '../../soft/stack';
import { withSoft } from '../../soft/with-soft';
import { demand, intercept, misplaced, override } from '../internals';
import { generatorInStep, inStep, type Step, type Thrown } from '../step';
import {
  type CircusBlock,
  type CircusHook,
  circusState,
  type CircusTest,
  type TestFn,
} from './circus';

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
  return inRetriedBlock || Number(Reflect.get(globalThis, Symbol.for('RETRY_TIMES'))) > 0;
}

/**
 * Jest writes a matcher's values as JSON, for `--json` and in 29 from a worker, and crashes on a
 * cycle or a BigInt. A check that a hard failure would have kept from running must not cause that.
 */
function makeSendable(error: unknown): void {
  const result = propertyOf(error, 'matcherResult') as object;
  for (const key of result ? ['actual', 'expected'] : []) {
    try {
      JSON.stringify(propertyOf(result, key));
    } catch {
      Reflect.set(result, key, host.print(propertyOf(result, key), 'full'));
    }
  }
}

/** Follows one test through its attempts. */
class Follower {
  private attempt: Attempt | undefined;
  /** Taken from the attempt, and not yet among the test's errors. */
  private waiting: unknown[] = [];
  /** Jest 29 runs a concurrent test's body once, and gives each retry the same outcome. */
  private replayed: unknown[] = [];
  private readonly lastHook: CircusHook | undefined;

  constructor(private readonly test: CircusTest) {
    const lists = blocksOf(test).map((block) => hooksOf(block, 'afterEach'));
    this.lastHook = lists.find((list) => list.length > 0)?.at(-1);
    this.watch(test.errors);
    intercept(test, 'errors', (errors) => {
      if (errors.length === 0) this.waiting.push(...this.replayed);
      return this.watch(errors);
    });
    // Set when an attempt ends, even by a timeout, and before any reporter hears of it.
    intercept(test, 'status', (status) => {
      this.waiting.push(...(this.attempt?.end()?.toErrors() ?? []));
      this.attempt = undefined;
      test.errors.push();
      return status;
    });
  }

  bodyStep(): Step {
    const attempt = this.begin();
    // Jest 29 runs a concurrent test's body long before the test's turn.
    const isEarly = !this.test.startedAt;
    attempt.beginBody();
    return {
      context: attempt.context,
      wait: (thrown) =>
        !this.lastHook ? attempt.settle() : thrown.length ? undefined : attempt.afterBody(),
      conclude: (thrown) => {
        const result = this.handOver(attempt, thrown);
        if (this.test.failing && !attempt.isOver) this.waiting = [];
        if (isEarly) {
          safetyNet.running.delete(attempt);
          this.replayed = [...this.waiting];
        }
        return result;
      },
    };
  }

  hookStep(hook: CircusHook): Step {
    const attempt = this.begin();
    const { context } = attempt;
    // Its failures wait for the test's end, so that the test still runs.
    if (hook.type === 'beforeEach') return { context };
    return {
      context,
      wait: () => (hook === this.lastHook ? attempt.settle() : undefined),
      conclude: (thrown) => this.handOver(attempt, thrown),
    };
  }

  private begin(): Attempt {
    const { test } = this;
    const names = [...blocksOf(test).slice(1), test].map(({ name }) => name);
    const isAlone = (): boolean => !test.concurrent && !test.failing && !mayBeRetried(test);
    this.attempt ??= new Attempt(names.join(' › '), isAlone);
    // A hook's failure does not count as the one that such a test expects.
    this.attempt.softens = !test.failing;
    return this.attempt;
  }

  /** One failure must be thrown, for `failing` and reporters to see. The others go in before it. */
  private handOver(attempt: Attempt, thrown: Thrown): Thrown {
    const errors = attempt.take()?.toErrors() ?? [];
    this.waiting.push(...errors);
    return thrown.length > 0 || errors.length === 0 ? thrown : [errors.at(-1)];
  }

  /** Soft failures come before any error that Jest adds, a timeout included, as they happened. */
  private watch(errors: unknown[]): unknown[] {
    errors.flat().forEach(tidy);
    override(errors, 'push', (...entries: unknown[]): number => {
      const soft = [...this.waiting.splice(0), ...(this.attempt?.take()?.toErrors() ?? [])];
      const earlier = soft.filter((error) => !entries.flat().includes(error));
      // A snapshot's failure is not thrown, and arrives with our frames.
      entries.flat().forEach(tidy);
      soft.forEach(makeSendable);
      const asEntry = (error: unknown): unknown => [error, this.test.asyncError];
      return Array.prototype.push.call(errors, ...earlier.map(asEntry), ...entries);
    });
    return errors;
  }
}

const followers = new WeakMap<CircusTest, Follower>();

function wrap(fn: TestFn, begin: () => Step | undefined): TestFn {
  const isGenerator = Object.prototype.toString.call(fn) === '[object GeneratorFunction]';
  return isGenerator ? generatorInStep(fn, begin) : inStep(fn, begin);
}

function adapt(block: CircusBlock, running: () => Follower | undefined): void {
  for (const hook of block.hooks) {
    if (hook.type.endsWith('Each')) hook.fn = wrap(hook.fn, () => running()?.hookStep(hook));
  }
  for (const child of block.children) {
    if (child.type === 'describeBlock') {
      adapt(child, running);
      continue;
    }
    demand('jest', child, ['fn', 'errors', 'status']);
    const follower = new Follower(child);
    followers.set(child, follower);
    child.fn = wrap(child.fn, () => follower.bodyStep());
  }
}

function install(): true {
  const state = circusState();
  if (!state) {
    throw misplaced(
      'jest',
      'belongs in setupFilesAfterEnv, and needs jest-circus, the default runner',
    );
  }
  demand('jest', state, ['rootDescribeBlock', 'currentlyRunningTest', 'unhandledErrors']);
  const { afterAll, beforeAll, expect } = require('@jest/globals') as Globals;
  // An earlier set-up file may have replaced the global one.
  const { expect: global = expect } = globalThis as Partial<Globals>;
  for (const it of new Set([expect, global])) withSoft(it);
  const running = (): Follower | undefined =>
    followers.get((expect.getState().currentTestIdentity?.() ?? state.currentlyRunningTest)!);
  // So that there is a last one.
  afterAll(() => {});
  // By now every test is defined, and none has started.
  beforeAll(() => {
    adapt(state.rootDescribeBlock, running);
    const last = hooksOf(state.rootDescribeBlock, 'afterAll').at(-1)!;
    last.fn = wrap(last.fn, () => ({ context: recorder.root, wait: () => safetyNet.settle() }));
  });
  return true;
}

shared('jest adapter', install);
