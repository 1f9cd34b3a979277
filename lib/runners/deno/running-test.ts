// One attempt at a test under `deno test`: it runs the test's hooks, body and steps in their scopes.
// Deno keeps only a test's first error, and retries a test only for an error of its body.

import { Attempt } from '../../soft/attempt';
import type { Context } from '../../soft/context';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { AnyFunction } from '../../soft/test-function';
import { labelThrown } from '../../soft/labels';
import { combineErrors } from '../combine-errors';
import { callOnEmptyStack, type Thrown } from '../invocation';
import { printable } from './printed-errors';
import { showSurplusFailures } from './surplus-failures';

/** Returns a promise that rejects with all there is to report, or undefined if there is nothing. */
function rejectWith(failures: FailureList | undefined, thrown: Thrown): Promise<never> | undefined {
  if (!failures && thrown.length === 0) return undefined;
  if (!failures) return Promise.reject(labelThrown(thrown[0]) ? printable(thrown[0]) : thrown[0]);
  const combined = combineErrors({ failures }, ...thrown.map((error) => ({ error })));
  return Promise.reject(printable(combined));
}

/** Calls `fn` in `context`, and then `finish` with what it threw. */
function callThen(
  context: Context,
  [fn, self, args]: Call,
  finish: (thrown: Thrown) => unknown,
): Promise<unknown> {
  return recorder
    .run(context, () => callOnEmptyStack(fn, self, args))
    .then(
      () => finish([]),
      (error) => finish([error]),
    );
}

export type Call = [fn: AnyFunction, self: unknown, args: unknown[]];

export class RunningTest {
  /** Deno does not tell a `beforeEach` hook its test, so the body gives the attempt its name. */
  private readonly attempt = new Attempt('a test that has not begun');
  /**
   * How many of the body, its steps and its hooks have failed or are still running. Once the body
   * is over, any of those means that Deno has an error for the test, such as a timeout.
   */
  private failedOrRunning = 0;
  /** After a timeout the body runs on, but Deno ignores what it throws. */
  private hasTeardownBegun = false;
  private removeSurplus: (() => void) | undefined;

  runBeforeEach(call: Call): Promise<unknown> {
    // Soft failures are kept until the body ends, so that the body runs.
    return this.track(this.attempt.context, call, (thrown) =>
      thrown.length > 0 ? rejectWith(this.attempt.take(), thrown) : undefined,
    );
  }

  runBody(name: string, call: Call): Promise<unknown> {
    const { attempt } = this;
    attempt.name = name;
    attempt.beginBody();
    return this.track(attempt.context, call, async (thrown) => {
      if (thrown.length === 0) await attempt.waitForBodyChecks();
      return rejectWith(this.hasTeardownBegun ? undefined : attempt.take(), thrown);
    });
  }

  /** A step fails with its own failures. Checks that outlast it move to the step or test around. */
  runStep(name: string, call: Call): Promise<unknown> {
    const current = recorder.current();
    const outer = current.scope.attempt ? current : this.attempt.context;
    const context = { ...outer, ...recorder.open(outer, name) };
    return this.track(context, call, async (thrown) => {
      if (thrown.length === 0) await context.scope.waitForChecks();
      const failures = context.scope.close();
      if (!this.hasTeardownBegun) return rejectWith(failures, thrown);
      outer.scope.addAll(failures);
      return rejectWith(undefined, thrown);
    });
  }

  runAfterEach(call: Call): Promise<unknown> {
    this.hasTeardownBegun = true;
    // Deno skips the remaining hooks, ours included, when one throws.
    return callThen(this.attempt.context, call, (thrown) =>
      thrown.length > 0 ? this.end(thrown) : undefined,
    );
  }

  /** Ends the attempt, for the last hook that Deno runs. `thrown` is what that hook threw. */
  async end(thrown: Thrown = []): Promise<void> {
    this.hasTeardownBegun = true;
    await this.attempt.settle();
    const failures = this.attempt.end();
    if (!failures || this.failedOrRunning === 0) return rejectWith(failures, thrown);
    this.removeSurplus = showSurplusFailures(this.attempt.name, failures);
    // Deno should drop this error. Throwing it makes sure that the test fails all the same.
    return rejectWith(undefined, thrown.length > 0 ? thrown : [printable(failures.toError())]);
  }

  /** Drops the failures that `end` has stored for the file's error, as Deno is retrying the test. */
  discard(): void {
    this.removeSurplus?.();
  }

  /** Ends an attempt whose last hook Deno has skipped. Its failures then fail the file. */
  abandon(): void {
    recorder.root.scope.addAll(this.attempt.end());
  }

  private track(
    context: Context,
    call: Call,
    finish: (thrown: Thrown) => unknown,
  ): Promise<unknown> {
    this.failedOrRunning++;
    return callThen(context, call, finish).then(() => {
      if (!this.hasTeardownBegun) this.failedOrRunning--;
    });
  }
}
