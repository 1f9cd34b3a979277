// The accumulator of src/soft, written in TypeScript for browsers and for where the addon cannot
// load. Its report is the same, but plain: it has no colour. The property test in
// __test__/soft/plain-report.test.js compares the two.

import type { Accumulator, FailureRecord, ShownFailure } from '../../binding';
import type { FailureData } from './error';
import { diff } from './plain-diff';
import { labelOf, overflowText, sanitize, sanitizeToOneLine } from './plain-text';
import { type CallSite, parseCallSite } from './stack';

const NO_CALL_SITE = { file: null, line: null, column: null };

const diffOf = ({ actual, expected }: FailureRecord): string | null =>
  actual === undefined ? null : diff(actual, expected!);

export class PlainAccumulator implements Accumulator {
  private records: FailureRecord[] = [];

  /**
   * @param limit How many soft failures the report shows.
   * @param mapToSource Applies source maps to a call site. A browser's stacks have not had them
   *   applied.
   */
  constructor(
    private readonly limit: number,
    private readonly mapToSource = (callSite: CallSite): CallSite => callSite,
  ) {}

  record(record: FailureRecord): void {
    this.records.push(record);
  }

  absorb(other: PlainAccumulator): void {
    this.records = this.records.concat(other.records);
  }

  hasRoom(): boolean {
    return this.records.length < this.limit;
  }

  shown(): ShownFailure[] {
    return this.records.flatMap((record, index) =>
      index < this.limit || record.hard ? [{ index, label: labelOf(record.groups) }] : [],
    );
  }

  private overflow(): string | null {
    const hidden = this.records.length - this.shown().length;
    return hidden > 0 ? overflowText(hidden) : null;
  }

  report(): string {
    const blocks = this.shown().map(({ index, label }) => {
      const record = this.records[index]!;
      const { name, message, hard } = record;
      const difference = diffOf(record);
      // A thrown error need not be an assertion's, and then its whole stack may explain it.
      const callSites = this.callSitesOf(record).slice(0, hard ? Infinity : 1);
      const parts = [
        ...(record.groups.length > 0 ? [label] : []),
        (hard && name ? `${sanitizeToOneLine(name)}: ` : '') + sanitize(message.trimEnd()),
        ...(difference ? [`\n${difference}`] : []),
        ...callSites.map(
          ({ file, line, column }) => `→ ${sanitizeToOneLine(file)}:${line}:${column}`,
        ),
      ];
      const number = `${index + 1}) `;
      return number + parts.join('\n').replace(/\n(?=[^\n])/g, `\n${' '.repeat(number.length)}`);
    });
    const total = `Total failures are: ${this.records.length}`;
    return [total, ...blocks, this.overflow()].filter(Boolean).join('\n\n');
  }

  json(): string {
    const dataOf = (record: FailureRecord): FailureData => {
      const { name, message, groups, hard } = record;
      const [callSite = NO_CALL_SITE] = this.callSitesOf(record);
      return { name, message: sanitize(message), groups, diff: diffOf(record), ...callSite, hard };
    };
    return JSON.stringify(this.records.map(dataOf));
  }

  /** Returns the call sites outside node_modules, or if there is none, the first outside Node. */
  private callSitesOf({ frames }: FailureRecord): CallSite[] {
    const all = frames
      .split('\n')
      .flatMap((frame) => parseCallSite(frame) ?? [])
      .filter(({ file }) => !/^node:|^eval at/.test(file))
      .map(this.mapToSource);
    const ofUser = all.filter(({ file }) => !/(^|[\\/])node_modules([\\/]|$)/.test(file));
    return ofUser.length > 0 ? ofUser : all.slice(0, 1);
  }
}
