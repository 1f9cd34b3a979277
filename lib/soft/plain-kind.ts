// Chooses the cases to show of one kind of failure, as src/soft/kind.rs does, for `PlainAccumulator`.

import { firstLine } from './plain-text';

const FIRST_CASES = 3;
const MAX_WORDINGS = 10;
const NUMBERS_AND_QUOTED_STRINGS = /(["'`])[^]*?\1|[\d+.,-]/g;

export class Kind {
  count = 0;
  readonly firstCases: number[] = [];
  /** Maps each wording to the index of its first failure. It stops growing past `MAX_WORDINGS`. */
  private readonly wordings = new Map<string, number>();

  /** Counts a failure, and returns whether it may become one of `cases`. */
  add(index: number, message: string): boolean {
    const isAmongFirst = ++this.count <= FIRST_CASES;
    if (isAmongFirst) this.firstCases.push(index);
    if (this.wordings.size > MAX_WORDINGS) return isAmongFirst;
    const wording = firstLine(message).replace(NUMBERS_AND_QUOTED_STRINGS, '');
    const isNew = !this.wordings.has(wording);
    if (isNew) this.wordings.set(wording, index);
    return isAmongFirst || isNew;
  }

  /** Returns the indexes of the failures that are worth showing, with repeats last. */
  cases(): number[] {
    if (this.wordings.size > MAX_WORDINGS) return this.firstCases;
    return [...new Set([...this.wordings.values(), ...this.firstCases])];
  }
}
