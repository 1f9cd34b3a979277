// Holds the failures that nobody has taken, for the host to fail the run with.

import { shared } from '../shared';
import { bareError, type Batch } from './batch';
import { host } from './host';

const UNFLUSHED = 'Soft assertions failed, and nobody flushed them.';
const LATE = 'A soft assertion failed after its test or scope had ended.';

export class SafetyNet {
  /** Every batch that has not been reported, and why it would be lost. */
  private readonly held = new Map<Batch, string>();

  hold(batch: Batch, reason = UNFLUSHED): void {
    this.held.set(batch, reason);
    host.failRun(this);
  }

  /** For a batch that no scope is left to take. */
  holdLate(batch: Batch): void {
    this.hold(batch, LATE);
  }

  release(batch: Batch): void {
    this.held.delete(batch);
  }

  /** Gives up all batches, or only the late ones. The caller must report what it gets. */
  take(which: 'all' | 'late'): Map<Batch, string> {
    const taken = new Map([...this.held].filter(([, why]) => which === 'all' || why === LATE));
    for (const batch of taken.keys()) this.held.delete(batch);
    return taken;
  }

  /** The same, as one error. */
  drain(which: 'all' | 'late' = 'all'): Error | undefined {
    const texts = Array.from(this.take(which), ([batch, why]) => `${why}\n${batch.report()}`);
    return texts.length > 0 ? bareError(texts.join('\n\n')) : undefined;
  }
}

export const safetyNet = shared('safety net', () => new SafetyNet());
