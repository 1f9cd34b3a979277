// Makes errors fit Deno's printer. Of an error whose `stack` has been read, Deno prints the frames
// that V8 has captured, ours included. Of one whose `stack` was assigned first, it prints the
// message, and then all of that `stack` but the first line, which repeats a longer message.

import { messageOf, propertyOf } from '../../errors';
import { allFramesOf, externalFramesOf } from '../../soft/stack';
import { ERROR_PRINTER, RUNTIME_FRAME } from './internals';

/** Returns the error's stack with a heading of one line, and only the user's frames. */
function shortStackOf(error: object): string {
  const heading = `${String(propertyOf(error, 'name'))}: ${messageOf(error).split('\n', 1)[0]}`;
  const frames = externalFramesOf(error).filter((frame) => !RUNTIME_FRAME.test(frame));
  return [heading, ...frames].join('\n');
}

/** Returns a copy of an error, which Deno prints with its message once and no frame of ours. */
export function printable(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { name, message, cause } = error;
  const copy = new Error(message, cause === undefined ? undefined : { cause });
  return Object.assign(copy, { name, stack: shortStackOf(error) });
}

/**
 * Keeps Deno from printing the report of a `SoftAssertionError` twice, as its message and in its
 * `stack`. Deno's printer reads the result of `shortStackOf`, and all other code the whole `stack`.
 */
export function showReportOnce(error: Error): void {
  let stack: unknown;
  const get = (): unknown => {
    const trace = {};
    Error.captureStackTrace(trace, get);
    // There is no caller when Deno reads the error of a hook, or an uncaught one.
    const [caller] = allFramesOf(trace);
    if (caller !== undefined && !ERROR_PRINTER.test(caller)) return stack;
    return shortStackOf({ name: error.name, message: error.message, stack });
  };
  const set = (value: unknown): void => void (stack = value);
  Object.defineProperty(error, 'stack', { get, set, configurable: true });
}
