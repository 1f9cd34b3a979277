// Keeps this package out of the errors that users see.

import { dirname, sep } from 'node:path';
import { inspect } from 'node:util';
import { propertyOf } from '../errors';

const OUR_FILES = dirname(__dirname) + sep;
const FRAME = /^\s+at /;
const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

function isOurs(line: string): boolean {
  return FRAME.test(line) && (line.includes(OUR_FILES) || line.includes('AsyncLocalStorage.run ('));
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

/** The frames of an error's stack that are not ours. Its message may look like frames too. */
export function framesOf(error: unknown): string[] {
  const [stack, message] = [propertyOf(error, 'stack'), propertyOf(error, 'message')];
  if (typeof stack !== 'string') return [];
  const at = typeof message === 'string' && message.includes('\n') ? stack.indexOf(message) : -1;
  const lines = stack.slice(at < 0 ? 0 : at + (message as string).length).split('\n');
  return lines.filter((line) => FRAME.test(line) && !isOurs(line));
}

let hider: typeof Error.prepareStackTrace | undefined;

/** An inline snapshot is written to the file and line that the stack shows, which must not be ours. */
export function hideOurFrames(): void {
  const { runInThisContext } = require('node:vm') as typeof import('node:vm');
  // In a sandbox that has no formatter, Node uses the main realm's.
  const format =
    Error.prepareStackTrace ?? (runInThisContext('Error') as ErrorConstructor).prepareStackTrace;
  if (typeof format !== 'function' || format === hider) return;
  Error.prepareStackTrace = hider = (error, frames) =>
    format(
      error,
      frames.filter((frame) => !frame.getFileName()?.startsWith(OUR_FILES)),
    ) as unknown;
}
