import { isOutOfMemory } from '../codec/format';
import { codedError, messageOf } from '../errors';

/**
 * Returns the error to report for a message from the parent that the worker could not decode.
 *
 * @param what Names the message, as in "the call's arguments".
 */
export function explainDecodeError(error: unknown, what: string): unknown {
  if (!isOutOfMemory(error)) return error;
  const message = `The worker has not enough memory for ${what} (${messageOf(error)}). Send less at a time, or raise the limit on memory`;
  return codedError('ERR_MESSAGE_TOO_LARGE', message);
}
