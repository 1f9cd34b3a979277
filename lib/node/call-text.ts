// Finds the source text of a call, as node:assert does for `ok`. assert-ok-message.ts uses it.

const CALLEE = /^[\w$]+(\??\.[\w$]+)*\s*\(/;
/**
 * Matches a string, a comment, a regular expression or a parenthesis. The first three are matched
 * whole, so that the parentheses inside them are not counted.
 */
const TOKEN =
  /(["'`])(?:\\[^]|(?!\1)[^\\])*\1|\/\/.*|\/\*[^]*?\*\/|(?<=[(,=!&|?:]\s*)\/(?:\\.|\[.*?\]|[^/\\\n])+\/|[()]/g;
const MAX_CALL_LENGTH = 2000;

/** Returns the text of the call at a stack frame's position, or undefined if no call is there. */
export function findCallText(source: string, line: number, column: number): string | undefined {
  const lines = source.split(/\r?\n/).slice(line - 1);
  if (!lines[0]) return undefined;
  // For a method call the position is that of the method's name, so go back over `object.`.
  const start = lines[0].slice(0, column - 1).search(/([\w$]+\??\.)*$/);
  const text = lines.join('\n').slice(start, start + MAX_CALL_LENGTH);
  if (!CALLEE.test(text)) return undefined;
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '(') depth++;
    if (token !== ')' || --depth > 0) continue;
    const indent = /^\s*/.exec(lines[0])![0];
    return text.slice(0, index + 1).replaceAll(`\n${indent}`, '\n');
  }
  return undefined;
}
