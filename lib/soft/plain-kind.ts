// Chooses the cases to show of one kind of failure, as src/soft/kind.rs does, for
// `PlainAccumulator`.

import { firstLine } from './plain-text';

const FIRST_CASES = 3;
const MAX_WORDINGS = 10;
/** A wording lacks the message's numbers, or its quoted strings as well. */
const DATA_PATTERNS = [/[\d+.,-]/g, /(["'`])[^]*?\1|[\d+.,-]/g];

export class Kind {
  count = 0;
  readonly firstCases: number[] = [];
  /** For each pattern, maps each wording to the index of its first failure. */
  private readonly wordings = DATA_PATTERNS.map(() => new Map<string, number>());

  /** Counts a failure, and returns whether it may become one of `cases`. */
  add(index: number, message: string): boolean {
    let isCase = ++this.count <= FIRST_CASES;
    if (isCase) this.firstCases.push(index);
    for (const [position, wordings] of this.wordings.entries()) {
      if (wordings.size > MAX_WORDINGS) continue;
      const wording = firstLine(message).replace(DATA_PATTERNS[position]!, '');
      if (wordings.has(wording)) continue;
      wordings.set(wording, index);
      isCase = true;
    }
    return isCase;
  }

  /** Returns the indexes of the failures that are worth showing, with repeats last. */
  cases(): number[] {
    const distinct = this.wordings.find(({ size }) => size <= MAX_WORDINGS)?.values() ?? [];
    return [...new Set([...distinct, ...this.firstCases])];
  }
}
