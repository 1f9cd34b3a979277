import { codedError } from '../errors';
import { Batch } from './batch';
import type { Circumstances } from './describe';
import { host } from './host';
import { safetyNet } from './safety-net';
import { framesOf } from './stack';

export interface Limits {
  readonly reportLimit: number;
  readonly settleTimeout: number;
}

/** Holds failures, and the checks that may yet fail, until someone takes them. */
export class Scope {
  closed = false;
  private batch: Batch | undefined;
  private readonly pending = new Set<Circumstances>();
  private readonly onSettled = new Set<() => void>();

  /** @param parent The open scope around this one, unless that is its instance's outermost. */
  constructor(
    private readonly limits: Limits,
    private readonly parent?: Scope,
  ) {}

  get errors(): readonly unknown[] {
    return this.batch?.errors ?? [];
  }

  get isSettled(): boolean {
    return this.pending.size === 0;
  }

  /** Who answers for this scope: itself, or once it has closed, the open one around it. */
  get heir(): Scope | undefined {
    return this.closed ? this.parent?.heir : this;
  }

  add(error: unknown, how: Circumstances): void {
    const { heir } = this;
    if (!heir) {
      const batch = new Batch(this.limits.reportLimit);
      batch.add(error, how);
      return safetyNet.holdLate(batch);
    }
    if (!heir.batch) safetyNet.hold((heir.batch = new Batch(this.limits.reportLimit)));
    heir.batch.add(error, how);
  }

  /** Empties the scope. The caller must report what it gets. */
  take(): Batch | undefined {
    const { batch } = this;
    this.batch = undefined;
    if (batch) safetyNet.release(batch);
    return batch;
  }

  close(): Batch | undefined {
    this.closed = true;
    for (const check of this.pending) this.heir?.pending.add(check);
    return this.take();
  }

  begin(check: Circumstances): void {
    this.heir?.pending.add(check);
  }

  end(check: Circumstances): void {
    if (this.pending.delete(check) && this.isSettled) for (const wake of this.onSettled) wake();
    this.parent?.end(check);
  }

  /** Waits for pending checks. One that takes too long is a failure: nobody knows its outcome. */
  async settle(): Promise<void> {
    if (this.isSettled) return;
    const { settleTimeout } = this.limits;
    let late = false;
    let wake!: () => void;
    const cancel = host.deadline(settleTimeout, () => {
      late = true;
      wake();
    });
    // What was waiting for one check may begin another.
    while (!this.isSettled && !late) {
      await new Promise<void>((resolve) => this.onSettled.add((wake = resolve)));
      this.onSettled.delete(wake);
      await host.nextTurn();
    }
    cancel();
    for (const check of this.pending) {
      const message = `A check that nobody awaited was still running after settleTimeout (${settleTimeout} ms)`;
      this.add(
        Object.assign(codedError('ERR_CHECK_UNSETTLED', message), {
          stack: stackAt(message, check),
        }),
        check,
      );
      this.end(check);
    }
  }
}

const stackAt = (message: string, check: Circumstances): string =>
  [`Error: ${message}`, ...framesOf(check.site)].join('\n');
