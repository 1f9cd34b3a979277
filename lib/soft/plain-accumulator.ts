// The accumulator of src/soft, written in TypeScript for browsers and for where the addon cannot
// load. Its report is the same, but plain: it has no colour. The Rust files give the reasons for
// its rules, and the property test in __test__/soft/plain-report.test.js compares the two.

import type { Accumulator, FailureDetails } from '../../binding';
import { callSitesOfCheck, type MapToSource } from './plain-call-sites';
import { Kind } from './plain-kind';
import { PlainRecord } from './plain-record';
import { overflowText } from './plain-text';

const MAX_KINDS = 1000;

const ascending = (one: number, other: number): number => one - other;

export class PlainAccumulator implements Accumulator {
  private readonly records: PlainRecord[] = [];
  /** The kinds, in the order of their first failures. */
  private readonly kinds: Kind[] = [];
  private readonly kindsByKey = new Map<string, number>();
  /** Saves parsing the stack frames of each repeat. */
  private readonly placesByFrames = new Map<string, string>();
  private readonly limit: number;

  /**
   * @param limit How many failures the report shows in full.
   * @param mapToSource Applies source maps to a call site. A browser's stacks have not had them
   *   applied.
   */
  constructor(
    limit: number,
    private readonly mapToSource?: MapToSource,
  ) {
    this.limit = Math.floor(limit);
  }

  record(
    ...[name, matcher, frames, hard, message, groups]: Parameters<Accumulator['record']>
  ): boolean {
    return this.add(new PlainRecord({ name, matcher, frames, hard }, message, groups));
  }

  addDetails(details: FailureDetails): void {
    this.records.at(-1)!.details = details;
  }

  absorb(other: PlainAccumulator): number[] {
    return other.records.flatMap((record) => (this.add(record) ? this.records.length - 1 : []));
  }

  shown(): number[] {
    return this.isPastLimit ? this.shownByKind().flat().sort(ascending) : [...this.records.keys()];
  }

  report(): string {
    const block = (index: number): string => this.records[index]!.block(index, this.mapToSource);
    const shown = this.shown();
    const hiddenCount = this.records.length - shown.length;
    if (hiddenCount === 0) return [this.total, ...shown.map(block)].join('\n\n');
    const blocks = this.shownByKind().flatMap((indexes, position) => {
      if (indexes.length > 0) return [this.kindHeading(position), ...indexes.map(block)];
      return position < MAX_KINDS ? this.kindSummary(position) : [];
    });
    return [this.total, ...blocks, overflowText(hiddenCount)].join('\n\n');
  }

  summary(): string {
    const lines = this.kinds.slice(0, MAX_KINDS).map((_, position) => this.kindSummary(position));
    return [this.total, ...lines].join('\n');
  }

  json(index: number): string | null {
    return this.records[index]?.json(this.mapToSource) ?? null;
  }

  private add(record: PlainRecord): boolean {
    const { name, matcher, frames, hard } = record.source;
    // Source maps may arrive later, so kinds go by the positions in the served code.
    const place = this.placesByFrames.get(frames) ?? callSitesOfCheck(frames).join('\n');
    this.placesByFrames.set(frames, place);
    const key = [name, matcher, hard, place].join('\n');
    const position = this.kindsByKey.get(key) ?? this.kinds.push(new Kind()) - 1;
    this.kindsByKey.set(key, position);
    const isCase = this.kinds[position]!.add(this.records.push(record) - 1, record.message);
    return !this.isPastLimit || (isCase && (position < this.limit || hard));
  }

  private get isPastLimit(): boolean {
    return this.records.length - (this.records.at(-1)?.source.hard ? 1 : 0) > this.limit;
  }

  private shownByKind(): number[][] {
    const turns = this.kinds.flatMap((kind, position) =>
      kind.cases().map((index, round) => ({ round, position, index })),
    );
    const shown = this.kinds.map((): number[] => []);
    turns.sort((one, other) => one.round - other.round);
    turns.forEach(({ round, position, index }, taken) => {
      if (taken < this.limit || (round === 0 && this.records[index]!.source.hard))
        shown[position]!.push(index);
    });
    return shown.map((indexes) => indexes.sort(ascending));
  }

  private get total(): string {
    return `Total failures are: ${this.records.length}`;
  }

  private kindHeading(position: number): string {
    const { count } = this.kinds[position]!;
    return `Kind ${position + 1} of ${this.kinds.length}: ${count} failure${count === 1 ? '' : 's'}`;
  }

  private kindSummary(position: number): string {
    const first = this.records[this.kinds[position]!.firstCases[0]!]!;
    return `${this.kindHeading(position)}, first: ${first.summary(this.mapToSource)}`;
  }
}
