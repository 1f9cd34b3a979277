// The line diff of src/soft/diff.rs without colour, for `PlainAccumulator`. Where several diffs are
// equally short, this one may choose another than Rust does.

import { sanitize } from './plain-text';

const CONTEXT_LINES = 3;
/** Only this many lines of each text are compared, because the time grows with their square. */
const MAX_INPUT_LINES = 3000;
const MAX_OUTPUT_LINES = 100;

/**
 * Returns the lines of both texts, merged by their longest common subsequence. Each starts with `-`
 * if only `expected` has it, `+` if only `actual` has it, and otherwise with a space.
 */
function align(expected: string[], actual: string[]): string[] {
  const width = actual.length + 1;
  // The length of the longest common subsequence of `expected` from `i` and `actual` from `j`.
  const common = new Uint16Array((expected.length + 1) * width);
  const at = (i: number, j: number): number => common[i * width + j]!;
  for (let i = expected.length - 1; i >= 0; i--)
    for (let j = actual.length - 1; j >= 0; j--)
      common[i * width + j] =
        expected[i] === actual[j] ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1));
  const lines: string[] = [];
  for (let i = 0, j = 0; i < expected.length || j < actual.length;) {
    if (expected[i] === actual[j]) {
      lines.push(`  ${actual[j++]}`);
      i++;
    } else if (j === actual.length || (i < expected.length && at(i + 1, j) >= at(i, j + 1)))
      lines.push(`- ${expected[i++]}`);
    else lines.push(`+ ${actual[j++]}`);
  }
  return lines;
}

/** Returns the changed lines with some context, or null if the texts are the same. */
export function diff(actual: string, expected: string): string | null {
  const all = align(expected.split('\n', MAX_INPUT_LINES), actual.split('\n', MAX_INPUT_LINES));
  const lines: string[] = [];
  let last = -1;
  let lastGap = 0;
  all.forEach((line, index) => {
    const near = all.slice(Math.max(index - CONTEXT_LINES, 0), index + CONTEXT_LINES + 1);
    if (near.every((it) => it[0] === ' ')) return;
    if (last >= 0 && last < index - 1) lastGap = lines.push('  ...') - 1;
    // Escape sequences in the values may be what differs, so they are shown and not stripped.
    lines.push(sanitize(line.replaceAll('\x1b', '\\x1b')));
    last = index;
  });
  const isCut = [actual, expected].some(
    (it) => it.split('\n', MAX_INPUT_LINES + 1).length > MAX_INPUT_LINES,
  );
  // After an added line the texts are cut at different places, which looks like one more change.
  if (isCut && lastGap > 0 && last === all.length - 1) lines.length = lastGap;
  const more = lines.splice(MAX_OUTPUT_LINES).length;
  if (more > 0) lines.push(`  ... ${more} more lines`);
  if (isCut) lines.push(`  ... only the first ${MAX_INPUT_LINES} lines were compared`);
  return lines.length === 0 ? null : `- expected + actual\n\n${lines.join('\n')}`;
}
