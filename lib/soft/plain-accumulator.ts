// Stands in for the accumulator in Rust: in a browser, and where the addon cannot load. Its report
// is the same, without colour. A property test holds the two together.

import type { Accumulator, FailureRecord, ShownFailure } from '../../binding';
import type { FailureData } from './error';
import { diff } from './plain-diff';
import { clean, oneLine } from './plain-text';
import { type Place, placeOf } from './stack';

const NOWHERE = { file: null, line: null, column: null };

const labelOf = ({ groups }: FailureRecord): string => groups.map(oneLine).join(' › ');
const diffOf = ({ actual, expected }: FailureRecord): string | null =>
  actual === undefined ? null : diff(actual, expected!);

export class PlainAccumulator implements Accumulator {
  private records: FailureRecord[] = [];

  /** @param original Gives a frame's place as the user wrote it, where the engine has not. */
  constructor(
    private readonly limit: number,
    private readonly original = (place: Place): Place => place,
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
      index < this.limit || record.hard ? [{ index, label: labelOf(record) }] : [],
    );
  }

  overflow(): string | null {
    const hidden = this.records.length - this.shown().length;
    return hidden > 0 ? `… and ${hidden} more, not shown. Raise reportLimit to see them.` : null;
  }

  report(): string {
    const blocks = this.shown().map(({ index, label }) => {
      const record = this.records[index]!;
      const { name, message, hard } = record;
      const difference = diffOf(record);
      // Its way there may explain an error that is no assertion's.
      const places = this.placesOf(record).slice(0, hard ? Infinity : 1);
      const parts = [
        ...(record.groups.length > 0 ? [label] : []),
        (hard && name ? `${oneLine(name)}: ` : '') + clean(message.trimEnd()),
        ...(difference ? [`\n${difference}`] : []),
        ...places.map(({ file, line, column }) => `→ ${oneLine(file)}:${line}:${column}`),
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
      const [place = NOWHERE] = this.placesOf(record);
      return { name, message: clean(message), groups, diff: diffOf(record), ...place, hard };
    };
    return JSON.stringify(this.records.map(dataOf));
  }

  /** Those outside node_modules, or failing that the first outside Node. */
  private placesOf({ frames }: FailureRecord): Place[] {
    const all = frames
      .split('\n')
      .flatMap((frame) => placeOf(frame) ?? [])
      .filter(({ file }) => !/^node:|^eval at/.test(file))
      .map(this.original);
    const users = all.filter(({ file }) => !/(^|[\\/])node_modules([\\/]|$)/.test(file));
    return users.length > 0 ? users : all.slice(0, 1);
  }
}
