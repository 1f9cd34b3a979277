// Writes one failure as text and as JSON, as src/soft/report.rs does, for `PlainAccumulator`.

import type { FailureDetails } from '../../binding';
import type { FailureData } from './error';
import {
  callSitesInUserCode,
  callSitesOfCheck,
  type MapToSource,
  placeOf,
} from './plain-call-sites';
import { diff } from './plain-diff';
import { firstLine, indent, labelOf, sanitize, sanitizeToOneLine, shorten } from './plain-text';

const MAX_MESSAGE_CHARS = 100_000;
const MAX_SUMMARY_CHARS = 100;

const arrow = (place: string): string => `→ ${sanitizeToOneLine(place)}`;

const messageText = (message: string): string =>
  sanitize(shorten(message.trimEnd(), MAX_MESSAGE_CHARS));

export class PlainRecord {
  details: FailureDetails | undefined;

  constructor(
    readonly source: { name: string; matcher: string; frames: string; hard: boolean },
    readonly message: string,
    private readonly groups: string[],
  ) {}

  /** Returns the failure's numbered block in the report. */
  block(index: number, mapToSource: MapToSource | undefined): string {
    const { frames, hard } = this.source;
    const allArrows = (text: string): string[] =>
      callSitesInUserCode(text, mapToSource).map(placeOf).map(arrow);
    const difference = this.diff();
    const nested = (this.details?.nested ?? []).map((it) => {
      const lines = [messageText(it.text), ...allArrows(it.frames)];
      return ' '.repeat(2 * it.depth) + indent(lines.join('\n'), 2 * it.depth + 2);
    });
    const parts = [
      ...(this.groups.length > 0 ? [labelOf(this.groups)] : []),
      this.namePrefix + messageText(this.message),
      ...(difference ? [`\n${difference}`] : []),
      ...(hard ? allArrows(frames) : callSitesOfCheck(frames, mapToSource).map(arrow)),
      ...nested,
    ];
    const number = `${index + 1}) `;
    return number + indent(parts.join('\n'), number.length);
  }

  /** Returns the failure on one line. */
  summary(mapToSource: MapToSource | undefined): string {
    const label = this.groups.length > 0 ? `${labelOf(this.groups)}: ` : '';
    const message = shorten(sanitize(firstLine(this.message)), MAX_SUMMARY_CHARS);
    const arrows = callSitesOfCheck(this.source.frames, mapToSource).map(arrow);
    return [label + this.namePrefix + message, ...arrows].join(' ');
  }

  json(mapToSource: MapToSource | undefined): string {
    const { name, frames, hard } = this.source;
    const [callSite] = callSitesInUserCode(frames, mapToSource);
    const { file = null, line = null, column = null } = callSite ?? {};
    const { message, groups } = this;
    const texts = { name, message: sanitize(message), groups, diff: this.diff() };
    return JSON.stringify({ ...texts, file, line, column, hard } satisfies FailureData);
  }

  private get namePrefix(): string {
    const { name, hard } = this.source;
    return hard && name ? `${sanitizeToOneLine(name)}: ` : '';
  }

  private diff(): string | null {
    const { actual, expected } = this.details ?? {};
    return actual === undefined ? null : diff(actual, expected!);
  }
}
