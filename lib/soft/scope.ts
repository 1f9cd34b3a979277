import { codedError } from '../errors';
import { FailureList } from './failure-list';
import type { Check, Context } from './context';
import type { Circumstances } from './describe';
import { host } from './host';
import { safetyNet } from './safety-net';
import { framesOf } from './stack';

/** What a scope needs of its instance. */
export interface Instance {
  readonly reportLimit: number;
  readonly settleTimeout: number;
  readonly root: Context;
  deliver(error: unknown, context: Context, site?: object): void;
}

type Filter = (check: Check) => boolean;

const every: Filter = () => true;

/** Holds failures, and the checks that may yet fail, until someone takes them. */
export class Scope {
  closed = false;
  /** The test that it belongs to, if an adapter knows. */
  test: { readonly name: string } | undefined;
  readonly pending = new Set<Check>();
  private batch: FailureList | undefined;
  private readonly onCheckEnd = new Set<() => void>();

  /** @param parent The scope that answers for this one once it has closed. */
  constructor(
    private readonly instance: Instance,
    private readonly parent?: Scope,
  ) {
    this.test = parent?.test;
  }

  get errors(): readonly unknown[] {
    return this.batch?.errors ?? [];
  }

  get isSettled(): boolean {
    return this.pending.size === 0;
  }

  get isRoot(): boolean {
    return this.instance.root.scope === this;
  }

  /** Who answers for this scope: itself, or once it has closed, the open one around it. */
  get heir(): Scope | undefined {
    return this.closed ? this.parent?.heir : this;
  }

  add(error: unknown, how: Circumstances): void {
    this.receive((batch) => batch.add(error, how));
  }

  /** Takes on the failures of another scope. */
  adopt(other: FailureList | undefined): void {
    if (other) this.receive((batch) => batch.merge(other));
  }

  /** The failures so far, which stay recorded. */
  peek(): FailureList | undefined {
    return this.batch;
  }

  /** Empties the scope. The caller must report what it gets. */
  take(): FailureList | undefined {
    const { batch } = this;
    this.batch = undefined;
    if (this.isSettled) safetyNet.forget(this);
    return batch;
  }

  close(): FailureList | undefined {
    this.closed = true;
    if (this.heir) {
      for (const check of [...this.pending]) {
        this.begin(check);
        this.drop(check);
      }
    }
    return this.take();
  }

  begin(check: Check): void {
    const holder = this.heir ?? this;
    holder.pending.add(check);
    safetyNet.watch(holder);
  }

  end(check: Check): void {
    this.drop(check);
    this.parent?.end(check);
  }

  hasPending(isWanted: Filter): boolean {
    for (const check of this.pending) if (isWanted(check)) return true;
    return false;
  }

  /** Waits for pending checks, for `settleTimeout` at most. */
  async wait(isWanted = every): Promise<void> {
    if (!this.hasPending(isWanted)) return;
    let late = false;
    let resume!: () => void;
    const wake = (): void => void ((late || !this.hasPending(isWanted)) && resume());
    const cancel = host.deadline(this.instance.settleTimeout, () => {
      late = true;
      wake();
    });
    this.onCheckEnd.add(wake);
    // What was waiting for one check may begin another.
    while (this.hasPending(isWanted) && !late) {
      await new Promise<void>((resolve) => (resume = resolve));
      await host.nextTurn();
    }
    this.onCheckEnd.delete(wake);
    cancel();
  }

  /** Waits for pending checks. One that takes too long is a failure. */
  async settle(isWanted = every): Promise<void> {
    if (!this.hasPending(isWanted)) return;
    await this.wait(isWanted);
    this.giveUp(`after settleTimeout (${this.instance.settleTimeout} ms)`, isWanted);
  }

  /** Counts pending checks as failed, because nobody will know their outcome. */
  giveUp(when: string, isWanted = every): void {
    for (const check of [...this.pending].filter(isWanted)) {
      const message = `A check that nobody awaited was still running ${when}`;
      const error = codedError('ERR_CHECK_UNSETTLED', message);
      error.stack = [`Error: ${message}`, ...framesOf(check.site)].join('\n');
      check.givenUp = true;
      this.drop(check);
      this.instance.deliver(error, check.context, check.site);
    }
  }

  private drop(check: Check): void {
    if (!this.pending.delete(check)) return;
    if (this.isSettled && !this.batch) safetyNet.forget(this);
    for (const wake of this.onCheckEnd) wake();
  }

  private receive(fill: (batch: FailureList) => void): void {
    const { heir } = this;
    const { reportLimit } = this.instance;
    if (!heir) return safetyNet.holdLate(this.test?.name, reportLimit, fill);
    fill((heir.batch ??= new FailureList(reportLimit)));
    safetyNet.watch(heir);
  }
}
