// Checks with which `Encoder` chooses how to write an array.

/** Fewer consecutive strings than this are written one by one, and not as a `Tag.StringRun`. */
export const MIN_RUN_STRINGS = 16;
/**
 * A string run ends once it has this many characters. The reader cuts its items out with
 * `substring`, and V8 may keep the whole joined string alive for as long as one item is in use.
 */
const MAX_RUN_CHARS = 8192;

const { includes } = Array.prototype;

export function hasHoles(array: unknown[]): boolean {
  // A hole reads as undefined, and `includes` is much faster than testing each index with `in`.
  if (!includes.call(array, undefined)) return false;
  for (let i = 0; i < array.length; i++) if (!(i in array)) return true;
  return false;
}

/**
 * Returns the index after the consecutive strings from `start` on that fit in one string run. The
 * length of each must fit in a byte.
 */
export function endOfStringRun(items: readonly unknown[], start: number): number {
  let end = start;
  for (let chars = 0; end < items.length && chars < MAX_RUN_CHARS; end++) {
    const item = items[end];
    if (typeof item !== 'string' || item.length > 0xff) break;
    chars += item.length;
  }
  return end;
}
