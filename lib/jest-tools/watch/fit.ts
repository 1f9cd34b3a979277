// Fits a name on one line of a terminal.

import { native } from '../../native';

interface Cell {
  text: string;
  width: number;
  matched: boolean;
}

const segmenter = new Intl.Segmenter();
/** The most code units that are looked at for each column. */
const UNITS_PER_COLUMN = 12;
// eslint-disable-next-line no-control-regex
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Nothing in the result can move the cursor, or change colours or direction. */
function printable(text: string): string {
  return text.replace(/\r?\n/g, '⏎').replace(UNPRINTABLE, (char) => {
    const code = char.charCodeAt(0);
    return code < 0x20
      ? String.fromCharCode(0x2400 + code)
      : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

export function widthOf(text: string): number {
  return native().textWidth(text);
}

/** The name, cut with … so that the match from `start` to `end` shows: before, match and after. */
export function fit(
  name: string,
  start: number,
  end: number,
  columns: number,
): [string, string, string] {
  const reach = columns * UNITS_PER_COLUMN;
  const offset = Math.max(0, start - reach);
  const cells: Cell[] = [];
  let anchor = 0;
  for (const { segment, index } of segmenter.segment(name.slice(offset, start + reach))) {
    const [from, to] = [offset + index, offset + index + segment.length];
    if (to <= start) anchor++;
    const text = printable(segment);
    cells.push({ text, width: widthOf(text), matched: start < end && from < end && to > start });
  }

  // Grows from the match: to its end, then back to the name's start, then on.
  let [first, last, used] = [anchor, anchor, 0];
  const fits = (from: number, to: number, added: Cell): boolean => {
    const marks = Number(from > 0) + Number(to < cells.length);
    if (used + added.width + marks > columns) return false;
    used += added.width;
    return true;
  };
  if (cells.reduce((sum, cell) => sum + cell.width, 0) <= columns)
    [first, last] = [0, cells.length];
  while (cells[last]?.matched && fits(first, last + 1, cells[last]!)) last++;
  while (first > 0 && fits(first - 1, last, cells[first - 1]!)) first--;
  while (last < cells.length && fits(first, last + 1, cells[last]!)) last++;

  const join = (from: number, to: number, matched: boolean): string =>
    cells
      .slice(from, to)
      .map((cell) => (cell.matched === matched ? cell.text : ''))
      .join('');
  const [cutBefore, cutAfter] = [first > 0 ? '…' : '', last < cells.length ? '…' : ''];
  const pivot = Math.max(first, anchor);
  return [
    cutBefore + join(first, pivot, false),
    join(pivot, last, true),
    join(pivot, last, false) + cutAfter,
  ];
}
