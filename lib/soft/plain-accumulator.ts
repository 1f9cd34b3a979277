// Stands in for the accumulator in Rust where the addon cannot load, so that no failure is lost.
// Its report is the same, without colour, and with both values in place of a diff.

import type { Accumulator, FailureRecord, ShownFailure } from '../../binding';
import type { FailureData } from './error';
import { placeOf } from './stack';

/* eslint-disable no-control-regex */
const clean = (text: string): string =>
  text
    .replace(/\x1b\[[\d;]*m/g, '')
    .replace(/[\0-\x08\x0b-\x1f\x7f-\x9f]/g, (char) =>
      char === '\r' ? '\\r' : `\\u{${char.charCodeAt(0).toString(16)}}`,
    );
/* eslint-enable no-control-regex */

const oneLine = (text: string): string => clean(text).replaceAll('\n', '\\n');
const labelOf = ({ groups }: FailureRecord): string => groups.map(oneLine).join(' › ');

function dataOf(record: FailureRecord): FailureData {
  const { name, message, groups, hard, actual, expected, frames } = record;
  const places = frames.split('\n').flatMap((frame) => placeOf(frame) ?? []);
  const outside = places.filter(({ file }) => !/^node:|^eval at/.test(file));
  const place = outside.find(({ file }) => !/[\\/]node_modules[\\/]/.test(file)) ?? outside[0];
  const diff = actual === undefined ? null : clean(`expected: ${expected}\nactual: ${actual}`);
  const nowhere = { file: null, line: null, column: null };
  return { name, message: clean(message), groups, diff, ...(place ?? nowhere), hard };
}

export class PlainAccumulator implements Accumulator {
  private records: FailureRecord[] = [];

  constructor(private readonly limit: number) {}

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
      const { name, message, hard, diff, file, line, column } = dataOf(this.records[index]!);
      const parts = [
        label,
        (hard && name ? `${oneLine(name)}: ` : '') + message.trimEnd(),
        diff && `\n${diff}`,
        file && `→ ${oneLine(file)}:${line}:${column}`,
      ];
      const number = `${index + 1}) `;
      const text = parts.filter(Boolean).join('\n');
      return number + text.replace(/\n(?!\n)/g, `\n${' '.repeat(number.length)}`);
    });
    const total = `Total failures are: ${this.records.length}`;
    return [total, ...blocks, this.overflow()].filter(Boolean).join('\n\n');
  }

  json(): string {
    return JSON.stringify(this.records.map(dataOf));
  }
}
