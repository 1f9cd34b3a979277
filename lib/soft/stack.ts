// Keeps this package out of the errors that users see.

import { propertyOf } from '../errors';
import { host } from './host';

const FRAME = /^\s+at /;
const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

function isOurs(line: string): boolean {
  return (
    FRAME.test(line) && (line.includes(host.ownFiles) || line.includes('AsyncLocalStorage.run ('))
  );
}

/** Removes our frames from the error's stack, and our source from its message. */
export function tidy(error: unknown): void {
  try {
    const target = error as Error & { generatedMessage?: boolean; actual?: unknown };
    const { message, stack } = target;
    if (typeof stack !== 'string' || !stack.includes(host.ownFiles)) return;
    const lines = stack.split('\n');
    let tidied = lines.filter((line) => !isOurs(line)).join('\n');
    // node:assert quotes the line that called it. This is its text for when it has no such line.
    const calledByUs = isOurs(lines.find((line) => FRAME.test(line)) ?? '');
    if (calledByUs && target.generatedMessage && message.startsWith(QUOTED_SOURCE)) {
      target.message = `${host.print(target.actual, 'full')} == true`;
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
