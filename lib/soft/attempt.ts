// The part that all runner adapters have in common: a scope for each attempt at a test.

import { SOFTEN } from '../shared';
import { ErrorMirror, type ListError } from './error-mirror';
import type { FailureList } from './failure-list';
import type { PendingCheck, Context } from './context';
import { prepareThrown } from './labels';
import { platform } from './platform';
import { defaultRecorder as recorder } from './recorder';
import { unreported } from './unreported-failures';
import { soften } from './soften';

Object.defineProperty(globalThis, SOFTEN, { value: soften, configurable: true });

/**
 * One try at a test, from its first hook to its last. A retry is a new attempt. An adapter runs the
 * hooks and the body in `context`, calls `beginBody` and `waitForBodyChecks` around the body, calls
 * `settle` after the last hook, and then calls `end`. It may call `take` at any time.
 */
export class Attempt {
  readonly context: Context = recorder.open();
  /** The adapter has taken at least one failure, to give to the runner. */
  hasFailed = false;
  /**
   * Whether checks that a plugin has rewritten may fail softly at present. An adapter clears this
   * flag wherever a soft failure would give another verdict than a thrown one.
   */
  allowsSoftening = true;
  /** Called before a failure is stored in this attempt's scope, or in a scope inside it. */
  beforeFailureIsStored: ((error: unknown, context: Context) => void) | undefined;
  /**
   * Called before a check that a plugin has rewritten fails softly. The adapter of a runner with
   * snapshots replaces it, to keep the rest of this attempt from writing any. It returns false if
   * it cannot, and the check then stays hard.
   */
  stopSnapshotWrites = (): boolean => true;
  /**
   * Puts the text of a failure inside `warn` in the runner's report, if that has a place for it.
   */
  annotate: ((text: string) => void) | undefined;
  /**
   * How many failures there have been inside `warn`. Only the first `reportLimit` are annotated.
   */
  warningCount = 0;
  /** The checks that were already pending when the body began. */
  private checksFromHooks: ReadonlySet<PendingCheck> = new Set();

  /**
   * @param name The test's name, for messages about failures that belong to no running test.
   * @param ownsSharedListeners Returns true if no other test runs at the same time, and no retry
   *   could undo this attempt's failure. The attempt may then be given the failures of a shared
   *   listener, such as the request handler of a server that all tests use. In a browser, it may
   *   also be given failures whose test can only be guessed (lib/browser/async-context.ts).
   */
  constructor(
    public name: string,
    readonly ownsSharedListeners: () => boolean = () => false,
  ) {
    this.context.scope.attempt = this;
    unreported.runningAttempts.add(this);
    recorder.findSharedListenerContext = sharedListenerContext;
  }

  get isOver(): boolean {
    return this.context.scope.isClosed;
  }

  /**
   * Makes each failure join the runner's list as it happens. `take` and `end` then return nothing,
   * and only make those failures final, so that `flush` no longer removes them from that list.
   */
  mirrorTo(listError: ListError): void {
    this.context.scope.mirror = new ErrorMirror(listError);
  }

  run<T>(fn: () => T): T {
    return recorder.run(this.context, fn);
  }

  /** Like `run`, for a runner that awaits `fn`. It calls `prepareThrown` on what `fn` throws. */
  async runAsync<T>(fn: () => T): Promise<Awaited<T>> {
    try {
      return await this.run(fn);
    } catch (error) {
      prepareThrown(error);
      throw error;
    }
  }

  beginBody(): void {
    this.checksFromHooks = new Set(this.context.scope.pendingChecks);
  }

  /**
   * Waits for the async checks that the body began, so that teardown sees their failures and does
   * not cause new ones. A check that outlasts the wait is not failed, because it may be waiting for
   * teardown. Returns undefined when no such check is pending, so that a sync test stays sync.
   */
  waitForBodyChecks(): Promise<void> | undefined {
    const { scope } = this.context;
    const isOfBody = (check: PendingCheck): boolean => !this.checksFromHooks.has(check);
    return scope.hasPendingChecks(isOfBody) ? scope.waitForChecks(isOfBody) : undefined;
  }

  /**
   * Waits for all async checks, and fails those that outlast `settleTimeout`. Returns undefined
   * when none is pending.
   */
  settle(): Promise<void> | undefined {
    const { scope } = this.context;
    return scope.isSettled ? undefined : scope.settle();
  }

  /** Removes and returns the failures so far. The caller must give them to the runner. */
  take(): FailureList | undefined {
    const { scope } = this.context;
    scope.mirror?.commit();
    const failures = scope.take();
    this.hasFailed ||= failures !== undefined;
    return scope.mirror ? undefined : failures;
  }

  /**
   * Ends the attempt and returns its remaining failures, including those of inner scopes that are
   * still open, as when the test has timed out. Checks that are still pending count as failed. Once
   * the test's scopes have closed, a failure is orphaned: it fails the file or the run instead.
   */
  end(): FailureList | undefined {
    if (this.isOver) return undefined;
    const { scope } = this.context;
    for (const inner of [...unreported.scopes].filter(({ attempt }) => attempt === this)) {
      inner.failPendingChecks('when its test ended');
      if (inner !== scope) scope.addAll(inner.take());
    }
    const failures = this.take();
    scope.close();
    unreported.runningAttempts.delete(this);
    return failures;
  }
}

/**
 * Returns the running test's context for code that I/O or an interval has called, such as a shared
 * server's handler. Returns undefined unless exactly one test runs, and that test may own the code.
 */
function sharedListenerContext(): Context | undefined {
  if (unreported.runningAttempts.size !== 1) return undefined;
  const [attempt] = unreported.runningAttempts;
  return attempt!.ownsSharedListeners() && platform.isInIoOrIntervalCallback?.()
    ? attempt!.context
    : undefined;
}
