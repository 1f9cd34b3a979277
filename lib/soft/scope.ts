import { codedError } from '../errors';
import type { Attempt } from './attempt';
import type { ErrorMirror } from './error-mirror';
import { FailureList } from './failure-list';
import type { PendingCheck, Context } from './context';
import type { FailureMeta } from './failure-record';
import { platform } from './platform';
import { unreported } from './unreported-failures';
import { externalFramesOf } from './stack';

/** What a scope needs of the `Recorder` that it belongs to. */
export interface ScopeOwner {
  readonly reportLimit: number;
  readonly settleTimeout: number;
  readonly root: Context;
  recordWithoutListeners(
    error: unknown,
    context: Context,
    meta?: Omit<FailureMeta, 'groups'>,
  ): void;
}

type CheckFilter = (check: PendingCheck) => boolean;

const ALL_CHECKS: CheckFilter = () => true;

/**
 * Holds failures, and the async checks that may yet fail, until a flush or an adapter takes them.
 * Each test and each call of `softly` or `collect` has a scope. A scope that holds anything is
 * registered with `unreported`.
 */
export class Scope {
  isClosed = false;
  /** The attempt at a test that this scope belongs to, if an adapter is running one. */
  attempt: Attempt | undefined;
  /** Set on an attempt's own scope if its runner is given each failure at once. */
  mirror: ErrorMirror | undefined;
  readonly pendingChecks = new Set<PendingCheck>();
  /**
   * Set while `onFailure` listeners are running for this scope's failures. It resolves when each
   * has ended or has had `settleTimeout`.
   */
  listening: Promise<void> | undefined;
  private failures: FailureList | undefined;
  private readonly checkEndListeners = new Set<() => void>();

  /** @param parent The scope that receives the failures which arrive after this one has closed. */
  constructor(
    private readonly owner: ScopeOwner,
    private readonly parent?: Scope,
  ) {
    this.attempt = parent?.attempt;
  }

  get errors(): readonly unknown[] {
    return this.failures?.errors ?? [];
  }

  get isSettled(): boolean {
    return this.pendingChecks.size === 0;
  }

  get isRoot(): boolean {
    return this.owner.root.scope === this;
  }

  /** This scope if it is open, or else the innermost open scope around it, if there is any. */
  get nearestOpenScope(): Scope | undefined {
    return this.isClosed ? this.parent?.nearestOpenScope : this;
  }

  add(error: unknown, meta: FailureMeta): void {
    this.storeFailures((failures) => failures.add(error, meta));
  }

  /** Adds the failures that were taken from another scope. */
  addAll(other: FailureList | undefined): void {
    // A mirror copies each error as it is now, and the test may have changed its values since.
    if (this.nearestOpenScope?.mirror) other?.restoredErrors();
    if (other) this.storeFailures((failures) => failures.merge(other));
  }

  /** Returns the failures so far, which stay recorded. */
  peek(): FailureList | undefined {
    return this.failures;
  }

  /** Removes and returns the failures so far. The caller must report them. */
  take(): FailureList | undefined {
    const { failures } = this;
    this.failures = undefined;
    this.mirror?.withdraw();
    if (this.isSettled) unreported.removeScope(this);
    return failures;
  }

  /**
   * Closes the scope, and returns its failures as `take` does. Its pending checks move to the
   * nearest open scope. If there is none, they stay here, where `unreported` still sees them.
   */
  close(): FailureList | undefined {
    this.isClosed = true;
    if (this.nearestOpenScope) {
      for (const check of [...this.pendingChecks]) {
        this.beginCheck(check);
        this.removeCheck(check);
      }
    }
    return this.take();
  }

  beginCheck(check: PendingCheck): void {
    const holder = this.nearestOpenScope ?? this;
    holder.pendingChecks.add(check);
    unreported.addScope(holder);
  }

  endCheck(check: PendingCheck): void {
    this.removeCheck(check);
    // `close` may have moved the check to a scope further out.
    this.parent?.endCheck(check);
  }

  /** Makes `listening` wait for `work` too, whether that resolves or rejects. */
  addListening(work: Promise<unknown>[]): void {
    const ended = new Promise<void>((resolve) => {
      const cancel = platform.startTimer(this.owner.settleTimeout, resolve);
      void Promise.allSettled(work).then(() => {
        cancel();
        resolve();
      });
    });
    const listening = Promise.all([this.listening, ended]).then(() => {
      if (this.listening === listening) this.listening = undefined;
    });
    this.listening = listening;
  }

  hasPendingChecks(isWanted: CheckFilter): boolean {
    for (const check of this.pendingChecks) if (isWanted(check)) return true;
    return false;
  }

  /** Waits for the pending checks that `isWanted` selects, for `settleTimeout` at most. */
  async waitForChecks(isWanted = ALL_CHECKS): Promise<void> {
    if (!this.hasPendingChecks(isWanted)) return;
    let hasTimedOut = false;
    let resume!: () => void;
    const resumeIfDone = (): void => {
      if (hasTimedOut || !this.hasPendingChecks(isWanted)) resume();
    };
    const cancel = platform.startTimer(this.owner.settleTimeout, () => {
      hasTimedOut = true;
      resumeIfDone();
    });
    this.checkEndListeners.add(resumeIfDone);
    // Code that awaited one check may begin another, so look again after a turn of the event loop.
    while (this.hasPendingChecks(isWanted) && !hasTimedOut) {
      await new Promise<void>((resolve) => (resume = resolve));
      await platform.nextTurn();
    }
    this.checkEndListeners.delete(resumeIfDone);
    cancel();
  }

  /** Waits for pending checks, and counts those that outlast `settleTimeout` as failed. */
  async settle(isWanted = ALL_CHECKS): Promise<void> {
    if (!this.hasPendingChecks(isWanted)) return;
    await this.waitForChecks(isWanted);
    this.failPendingChecks(`after settleTimeout (${this.owner.settleTimeout} ms)`, isWanted);
  }

  /**
   * Counts pending checks as failed, because nobody will know their outcome.
   * @param when Completes the message "A check that nobody awaited was still running".
   */
  failPendingChecks(when: string, isWanted = ALL_CHECKS): void {
    for (const check of [...this.pendingChecks].filter(isWanted)) {
      const message = `A check that nobody awaited was still running ${when}`;
      const error = codedError('ERR_CHECK_UNSETTLED', message);
      error.stack = [`Error: ${message}`, ...externalFramesOf(check.startTrace)].join('\n');
      check.isCountedAsFailed = true;
      this.removeCheck(check);
      this.owner.recordWithoutListeners(error, check.context, { startTrace: check.startTrace });
    }
  }

  private removeCheck(check: PendingCheck): void {
    if (!this.pendingChecks.delete(check)) return;
    if (this.isSettled && !this.failures) unreported.removeScope(this);
    for (const listener of this.checkEndListeners) listener();
  }

  private storeFailures(addTo: (failures: FailureList) => void): void {
    const { nearestOpenScope } = this;
    const { reportLimit } = this.owner;
    if (!nearestOpenScope) return unreported.addOrphaned(this.attempt?.name, reportLimit, addTo);
    addTo((nearestOpenScope.failures ??= new FailureList(reportLimit)));
    unreported.addScope(nearestOpenScope);
    nearestOpenScope.mirror?.update(nearestOpenScope.failures);
  }
}
