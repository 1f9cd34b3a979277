// Keeps this package out of the errors that users see.

import { propertyOf } from '../errors';
import { callText } from './call-text';
import { host } from './host';

const FRAME = /^\s+at /;
const PLACE = /^\s+at (?:async )?(?:.*? \((?=.*\)$))?(.+):(\d+):(\d+)\)?$/;
const QUOTED_SOURCE = 'The expression evaluated to a falsy value:';

function isOurs(line: string): boolean {
  return (
    FRAME.test(line) && (line.includes(host.ownFiles) || line.includes('AsyncLocalStorage.run ('))
  );
}

export function placeOf(frame: string): { file: string; line: number; column: number } | undefined {
  const [, file, line, column] = PLACE.exec(frame) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}

type NodeError = Error &
  Partial<Record<'generatedMessage' | 'operator' | 'actual' | 'expected', unknown>>;

/**
 * node:assert's `ok` quotes the call that failed, which it takes to be ours. Gives the message with
 * the user's in its place, or nothing for any other error.
 */
function requoted(error: NodeError, frame: string): string | undefined {
  if (!error.generatedMessage || error.operator !== '==' || error.expected !== true)
    return undefined;
  const place = placeOf(frame);
  const source = place && host.readSource(place.file);
  const call = source && callText(source, place.line, place.column);
  // Where Node finds no source, `ok(x)` fails just as `equal(x, true)` does.
  if (!error.message.startsWith(QUOTED_SOURCE) && (!call || /^[^(]*equal/i.test(call)))
    return undefined;
  const comparison = `${host.print(error.actual, 'full')} == true`;
  return call
    ? `${QUOTED_SOURCE}\n\n  ${call.replaceAll('\n', '\n  ')}\n\n${comparison}`
    : comparison;
}

/** Removes our frames from the error's stack, and our source from its message. */
export function tidy(error: unknown): void {
  try {
    const target = error as NodeError;
    const { message, stack } = target;
    if (typeof stack !== 'string' || !stack.includes(host.ownFiles)) return;
    const lines = stack.split('\n');
    let tidied = lines.filter((line) => !isOurs(line)).join('\n');
    const calledByUs = isOurs(lines.find((line) => FRAME.test(line)) ?? '');
    const quoted = calledByUs && requoted(target, framesOf(error)[0] ?? '');
    if (quoted) {
      tidied = tidied.replace(message, () => quoted);
      // Jest throws away a message that node:assert generated.
      Object.assign(target, { message: quoted, generatedMessage: false });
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
