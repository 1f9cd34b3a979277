// Finds the text of a call in its source, as node:assert does for `ok`.

const CALLEE = /^[\w$]+(\??\.[\w$]+)*\s*\(/;
/** A string, a comment, a regular expression or a bracket. */
const TOKEN =
  /(["'`])(?:\\[^]|(?!\1)[^\\])*\1|\/\/.*|\/\*[^]*?\*\/|(?<=[(,=!&|?:]\s*)\/(?:\\.|\[.*?\]|[^/\\\n])+\/|[()]/g;
const MAX_CALL_LENGTH = 2000;

/** The call at a place that a stack gives. Nothing if the source has none there. */
export function findCallText(source: string, line: number, column: number): string | undefined {
  const lines = source.split(/\r?\n/).slice(line - 1);
  if (!lines[0]) return undefined;
  // For a method, the frame points at its name.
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
