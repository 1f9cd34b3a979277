// Shortens a test's or file's name to one line of the terminal, for the list in ./picker.ts.

import { native } from '../../native';

/** One character as the user sees it, which may take several code units and several columns. */
interface Grapheme {
  text: string;
  width: number;
  matched: boolean;
}

const segmenter = new Intl.Segmenter();
/**
 * Limits the work on a very long name. On each side of the match's start, at most this many code
 * units are read for each column.
 */
const UNITS_PER_COLUMN = 12;
// eslint-disable-next-line no-control-regex
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Escapes the characters that could move the cursor, or change colours or text direction. */
function escapeUnprintable(text: string): string {
  return text.replace(/\r?\n/g, '⏎').replace(UNPRINTABLE, (char) => {
    const code = char.charCodeAt(0);
    // From U+2400 on, Unicode has a visible symbol for each of the first 32 control characters.
    return code < 0x20
      ? String.fromCharCode(0x2400 + code)
      : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

/** Returns the number of terminal columns that `text` takes. */
export function widthOf(text: string): number {
  return native().textWidth(text);
}

/**
 * Shortens `name` to `columns`, marking each cut with …, so that the match from `start` to `end`
 * stays visible. Returns the text before the match, the match, and the text after it.
 */
export function fit(
  name: string,
  start: number,
  end: number,
  columns: number,
): [before: string, match: string, after: string] {
  const maxUnits = columns * UNITS_PER_COLUMN;
  const offset = Math.max(0, start - maxUnits);
  const graphemes: Grapheme[] = [];
  /** The index in `graphemes` at which the match starts. */
  let matchIndex = 0;
  for (const { segment, index } of segmenter.segment(name.slice(offset, start + maxUnits))) {
    const [from, to] = [offset + index, offset + index + segment.length];
    if (to <= start) matchIndex++;
    const text = escapeUnprintable(segment);
    graphemes.push({
      text,
      width: widthOf(text),
      matched: start < end && from < end && to > start,
    });
  }

  // Show the graphemes from `first` up to `last`. That range begins empty at the match, and grows
  // over the match, then towards the start of the name, and then towards its end.
  let [first, last, usedColumns] = [matchIndex, matchIndex, 0];
  const tryToAdd = (from: number, to: number, added: Grapheme): boolean => {
    const ellipses = Number(from > 0) + Number(to < graphemes.length);
    if (usedColumns + added.width + ellipses > columns) return false;
    usedColumns += added.width;
    return true;
  };
  if (graphemes.reduce((sum, grapheme) => sum + grapheme.width, 0) <= columns)
    [first, last] = [0, graphemes.length];
  while (graphemes[last]?.matched && tryToAdd(first, last + 1, graphemes[last]!)) last++;
  while (first > 0 && tryToAdd(first - 1, last, graphemes[first - 1]!)) first--;
  while (last < graphemes.length && tryToAdd(first, last + 1, graphemes[last]!)) last++;

  const join = (from: number, to: number, matched: boolean): string =>
    graphemes
      .slice(from, to)
      .map((grapheme) => (grapheme.matched === matched ? grapheme.text : ''))
      .join('');
  const [cutBefore, cutAfter] = [first > 0 ? '…' : '', last < graphemes.length ? '…' : ''];
  const firstMatched = Math.max(first, matchIndex);
  return [
    cutBefore + join(first, firstMatched, false),
    join(firstMatched, last, true),
    join(firstMatched, last, false) + cutAfter,
  ];
}
