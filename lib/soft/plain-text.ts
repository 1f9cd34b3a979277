// Makes users' text safe to print in a report, as src/soft/text.rs does when colour is off. Colour
// sequences are stripped, and other control characters are shown as escapes.

/* eslint-disable no-control-regex */
export const sanitize = (text: string): string =>
  text
    .replace(/\x1b\[[\d;]*m/g, '')
    .replace(/[\0-\x08\x0b-\x1f\x7f-\x9f]/g, (char) =>
      char === '\r' ? '\\r' : `\\u{${char.charCodeAt(0).toString(16)}}`,
    );
/* eslint-enable no-control-regex */

export const sanitizeToOneLine = (text: string): string => sanitize(text).replaceAll('\n', '\\n');

/** Returns the text that names a failure's groups, as in `order › address`. */
export const labelOf = (groups: readonly string[]): string =>
  groups.map(sanitizeToOneLine).join(' › ');

/** Returns the sentence that counts the failures which `reportLimit` hides. */
export const overflowText = (hiddenCount: number): string =>
  `… and ${hiddenCount} more, not shown. Raise reportLimit to see them.`;

/** Returns the first line that is not empty. */
export const firstLine = (text: string): string => /[^\n]+/.exec(text)?.[0] ?? '';

/** Returns at most `maxChars` code points of `text`, and then `…` if it has more. */
export function shorten(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  // A code point takes two code units at most.
  const start = [...text.slice(0, 2 * maxChars)].slice(0, maxChars).join('');
  return start.length < text.length ? `${start}…` : text;
}

/** Puts `width` spaces before each line but the first. Empty lines stay empty. */
export const indent = (text: string, width: number): string =>
  text.replace(/\n(?=[^\n])/g, `\n${' '.repeat(width)}`);
