// The diff of src/soft/diff.rs, without colour. Of several equally short ones it may choose another.

import { clean } from './plain-text';

const CONTEXT_LINES = 3;
const MAX_INPUT_LINES = 3000;
const MAX_OUTPUT_LINES = 100;

/** Every line of both, behind its mark. */
function align(old: string[], now: string[]): string[] {
  const width = now.length + 1;
  // How many lines the rests from `i` and `j` have in common.
  const common = new Uint16Array((old.length + 1) * width);
  const at = (i: number, j: number): number => common[i * width + j]!;
  for (let i = old.length; i--;)
    for (let j = now.length; j--;)
      common[i * width + j] =
        old[i] === now[j] ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1));
  const lines: string[] = [];
  for (let i = 0, j = 0; i < old.length || j < now.length;) {
    if (old[i] === now[j]) lines.push(`  ${(i++, now[j++])}`);
    else if (j === now.length || (i < old.length && at(i + 1, j) >= at(i, j + 1)))
      lines.push(`- ${old[i++]}`);
    else lines.push(`+ ${now[j++]}`);
  }
  return lines;
}

/** Nothing if the two read the same. */
export function diff(actual: string, expected: string): string | null {
  const all = align(expected.split('\n', MAX_INPUT_LINES), actual.split('\n', MAX_INPUT_LINES));
  const lines: string[] = [];
  let last = -1;
  all.forEach((line, index) => {
    const near = all.slice(Math.max(index - CONTEXT_LINES, 0), index + CONTEXT_LINES + 1);
    if (near.every((it) => it[0] === ' ')) return;
    if (last >= 0 && last < index - 1) lines.push('  ...');
    // Colours in the values are part of what differs.
    lines.push(clean(line.replaceAll('\x1b', '\\x1b')));
    last = index;
  });
  const more = lines.splice(MAX_OUTPUT_LINES).length;
  if (more > 0) lines.push(`  ... ${more} more lines`);
  return last < 0 ? null : `- expected + actual\n\n${lines.join('\n')}`;
}
