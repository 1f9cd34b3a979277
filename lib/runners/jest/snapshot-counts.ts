// Corrects Jest's count of mismatched snapshots. That count fails the run even if every test has
// passed, so it must leave out a mismatch that failed nothing, as one inside `warn` or `collect`.

import type { Attempt } from '../../soft/attempt';
import { defineHiddenMethod } from '../runner-access';
import type { CircusTest, ExpectState } from './internals';

/** One of the mismatches that Jest has counted. */
interface Mismatch {
  /** The test whose retry takes the mismatch off Jest's count. Jest 29 does not tell. */
  test: CircusTest | undefined;
  /** Called after the file's last test. */
  isKept(): boolean;
}

/** One of the public methods must be called after each mismatch, to say what becomes of it. */
export class SnapshotCounts {
  private mismatches: Mismatch[] = [];

  /** @param hasFailed Whether the attempt's test has failed or, with no attempt, the file. */
  constructor(
    private readonly state: ExpectState,
    private readonly hasFailed: (attempt: Attempt | undefined) => boolean,
  ) {
    const { snapshotState } = state;
    const { clear, save } = snapshotState;
    defineHiddenMethod(snapshotState, 'clear', (test?: CircusTest): void => {
      this.mismatches = test ? this.mismatches.filter((it) => it.test !== test) : [];
      clear.call(snapshotState, test);
    });
    // `unmatched` is corrected only when the file ends. Before a retry, Jest subtracts the test's
    // mismatches from it, so an earlier correction would take them off twice.
    defineHiddenMethod(snapshotState, 'save', (): unknown => {
      snapshotState.unmatched -= this.mismatches.splice(0).filter((it) => !it.isKept()).length;
      return save.call(snapshotState);
    });
  }

  keepMismatch(): void {
    this.add(() => true);
  }

  dropMismatch(): void {
    this.add(() => false);
  }

  /** For a mismatch whose error the user's code may yet take, as `collect` or a `catch` does. */
  keepMismatchIfFails(attempt: Attempt | undefined): void {
    this.add(() => this.hasFailed(attempt));
  }

  private add(isKept: () => boolean): void {
    // A matcher that calls `dontThrow` need not be a snapshot matcher, and then counts nothing.
    if (this.state.snapshotState.unmatched > this.mismatches.length)
      this.mismatches.push({ test: this.state.currentTestIdentity?.(), isKept });
  }
}
