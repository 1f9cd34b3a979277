// Makes errors fit Bun's printer. Bun reads the frames from a `stack` that has been changed, and
// then shows the native ones too. If that `stack` has none, it shows the frames that the engine has
// captured, which are ours, with our source code.

import { allFramesOf } from '../../soft/stack';
import { NATIVE_FRAME } from './internals';

/** Returns the error with only the user's stack frames, or a copy of it if there are none. */
export function printable(error: unknown): unknown {
  if (!(error instanceof Error) || typeof error.stack !== 'string') return error;
  const lines = error.stack.split('\n').filter((line) => !NATIVE_FRAME.test(line));
  Reflect.set(error, 'stack', lines.join('\n'));
  if (allFramesOf(error).length > 0) return error;
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const copy = new Error(error.message, 'cause' in error ? { cause: error.cause } : undefined);
  Error.stackTraceLimit = stackTraceLimit;
  return Object.assign(
    Object.defineProperty(copy, 'name', { value: error.name, writable: true }),
    error,
  );
}
