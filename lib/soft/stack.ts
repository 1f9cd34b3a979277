// Keeps this package out of the errors that users see.

import { dirname, sep } from 'node:path';
import { inspect } from 'node:util';

const OUR_FILES = dirname(__dirname) + sep;
const FRAME = /^\s+at /;
const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

function isOurs(line: string): boolean {
  return FRAME.test(line) && line.includes(OUR_FILES);
}

/** Removes our frames from the error's stack, and our source from its message. */
export function tidy(error: unknown): void {
  try {
    const target = error as Error & { generatedMessage?: boolean; actual?: unknown };
    const { message, stack } = target;
    if (typeof stack !== 'string' || !stack.includes(OUR_FILES)) return;
    const lines = stack.split('\n');
    let tidied = lines.filter((line) => !isOurs(line)).join('\n');
    // node:assert quotes the line that called it. This is its text for when it has no such line.
    const calledByUs = isOurs(lines.find((line) => FRAME.test(line)) ?? '');
    if (calledByUs && target.generatedMessage && message.startsWith(QUOTED_SOURCE)) {
      target.message = `${inspect(target.actual)} == true`;
      tidied = tidied.replace(message, () => target.message);
    }
    target.stack = tidied;
  } catch {
    // A frozen error stays as it is.
  }
}
