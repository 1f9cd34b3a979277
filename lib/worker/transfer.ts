import { callHooks } from '../call-hooks';
import type { AcceptedCallOptions } from '../farm/types';
import { invalidArgument } from '../validate';

/**
 * In a worker thread, marks ArrayBuffers and ports to be moved to the parent, and not copied, when
 * `value` is returned or yielded. A process sends a copy of a buffer. Returns `value` itself, so
 * the function that uses this can also be called outside a worker.
 *
 * @example
 * return transfer({ width, pixels }, [pixels.buffer]);
 */
export function transfer<T>(
  value: T,
  list: ReadonlyArray<NonNullable<AcceptedCallOptions['transfer']>[number] | ArrayBufferLike>,
): T {
  if (!Array.isArray(list) || !list.every((item) => Object(item) === item))
    throw invalidArgument('list', 'an array of ArrayBuffers and ports', list);
  if (Object(value) === value) callHooks()?.transfer(value as object, [...(list as object[])]);
  return value;
}
