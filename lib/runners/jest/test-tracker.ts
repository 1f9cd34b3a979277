// Follows one test of Jest through its attempts, for adapter.ts.

import { propertyOf } from '../../errors';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { platform } from '../../soft/platform';
import { isFromOwnCheck } from '../../soft/recognise';
import { prepareThrown } from '../../soft/labels';
import { unreported } from '../../soft/unreported-failures';
import type { Invocation, Thrown } from '../invocation';
import { defineHiddenMethod, interceptWrites } from '../runner-access';
import {
  type CircusBlock,
  type CircusHook,
  circusState,
  type CircusTest,
  type ExpectState,
  fileHasRetries,
} from './internals';

/** Returns the blocks around a test or block, outermost first. */
const blocksOf = ({ parent }: { parent?: CircusBlock }): CircusBlock[] =>
  parent ? [...blocksOf(parent), parent] : [];

export const hooksOf = (block: CircusBlock, type: string): CircusHook[] =>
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
export class TestTracker {
  private attempt: Attempt | undefined;
  /** Failures that have been taken from the attempt, and are not yet in the test's `errors`. */
  private unlistedErrors: unknown[] = [];
  /**
   * Jest 29 runs a concurrent test's body only once, and gives each retry the same outcome. These
   * failures of that body are therefore added to each retry.
   */
  private errorsForRetries: unknown[] = [];
  /** The failures of plain snapshot matchers, which Jest lists last, once the attempt has ended. */
  private suppressedErrors: unknown[] = [];
  /** A concurrent body's `suppressedErrors`, which also fail a retry that does not run the body. */
  private suppressedForRetries: unknown[] = [];
  private hasBegunBody = false;
  /** The last `afterEach` hook that Jest will run for this test, if there is any. */
  private readonly lastAfterEach: CircusHook | undefined;

  /** @param onAttempt Called with each new attempt, before any of its code runs. */
  constructor(
    private readonly test: CircusTest,
    expectState: ExpectState,
    private readonly onAttempt: (attempt: Attempt) => void,
  ) {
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
      this.unlistedErrors.push(...this.errorsOf(this.attempt?.end()));
      this.attempt = undefined;
      // Jest gives a mismatch in `beforeAll` to the next test that it runs, ahead of that test's own.
      const own = [
        ...(this.hasBegunBody ? [] : this.suppressedForRetries),
        ...this.suppressedErrors.splice(0),
      ];
      const earlier = own.length > 0 ? expectState.suppressedErrors.splice(0) : [];
      this.hasBegunBody = false;
      // The intercepted `push` adds the other soft failures first.
      test.errors.push(...earlier, ...own);
      return status;
    });
  }

  beginBody(): Invocation {
    const attempt = this.currentAttempt();
    // Jest 29 runs a concurrent test's body long before it marks that test as started.
    const isEarly = !this.test.startedAt;
    attempt.beginBody();
    this.hasBegunBody = true;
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
        if (this.test.concurrent) this.suppressedForRetries = [...this.suppressedErrors];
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
    if (!this.attempt) {
      this.attempt = new Attempt(names.join(' › '), ownsSharedListeners);
      this.onAttempt(this.attempt);
    }
    // In `test.failing`, a hook that throws fails the test, whereas a soft failure of that hook
    // could pass for the expected one. So the checks that lib/transform has rewritten stay hard.
    this.attempt.allowsSoftening = !test.failing;
    return this.attempt;
  }

  /** Returns the errors to list now, and moves the rest to `suppressedErrors`. */
  private errorsOf(failures: FailureList | undefined): unknown[] {
    const errors = failures?.toErrors() ?? [];
    this.suppressedErrors.push(...errors.filter(isFromOwnCheck));
    return errors.filter((error) => !isFromOwnCheck(error));
  }

  /**
   * Takes the attempt's failures, and returns what the function should throw. One failure must be
   * thrown, for `test.failing` and reporters to see it. `interceptPush` lists the others before it.
   */
  private reportFailures(attempt: Attempt, thrown: Thrown): Thrown {
    const errors = this.errorsOf(attempt.take());
    this.unlistedErrors.push(...errors);
    return thrown.length > 0 || errors.length === 0 ? thrown : [errors.at(-1)];
  }

  /**
   * Makes `errors.push` first add the soft failures so far. They then come before any error that
   * Jest adds, a timeout included, which is the order in which they happened.
   */
  private interceptPush(errors: unknown[]): unknown[] {
    errors.flat().forEach(prepareThrown);
    defineHiddenMethod(errors, 'push', (...entries: unknown[]): number => {
      const soft = [...this.unlistedErrors.splice(0), ...this.errorsOf(this.attempt?.take())];
      const earlier = soft.filter((error) => !entries.flat().includes(error));
      // A snapshot mismatch from outside the test was never thrown, so it may have our stack frames.
      entries.flat().forEach(prepareThrown);
      soft.forEach(makeSerializable);
      const asEntry = (error: unknown): unknown => [error, this.test.asyncError];
      return Array.prototype.push.call(errors, ...earlier.map(asEntry), ...entries);
    });
    return errors;
  }
}
