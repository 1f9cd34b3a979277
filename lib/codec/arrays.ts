// Checks with which `Encoder` chooses how to write an array.

/** Fewer consecutive strings than this are written one by one, and not as a `Tag.StringRun`. */
export const MIN_RUN_STRINGS = 16;
/**
 * A string run ends once it has this many characters. The reader cuts its items out with
 * `substring`, and V8 may keep the whole joined string alive for as long as one item is in use.
 */
const MAX_RUN_CHARS = 8192;

/** Up to this length, listing an array's keys is as fast as listing its values. */
const MAX_SHORT_LENGTH = 16;
const INDEX_KEYS = Array.from({ length: MAX_SHORT_LENGTH }, (_, index) => String(index));

const { includes } = Array.prototype;
const { getOwnPropertyDescriptor, is, keys: keysOf, values: valuesOf } = Object;

/**
 * Returns a copy of the items if the array's enumerable properties are exactly its indexes.
 * Otherwise returns undefined.
 */
export function itemsIfDense(array: unknown[]): unknown[] | undefined {
  const { length } = array;
  return length <= MAX_SHORT_LENGTH ? shortItems(array, length) : longItems(array, length);
}

function shortItems(array: unknown[], length: number): unknown[] | undefined {
  // Indexes come first among the keys, so the last key shows whether any is missing.
  const keys = keysOf(array);
  if (keys.length !== length || (length > 0 && keys[length - 1] !== INDEX_KEYS[length - 1]))
    return undefined;
  const items = new Array<unknown>(length);
  for (let i = 0; i < length; i++) items[i] = array[i];
  return items;
}

/**
 * `Object.values` allocates no index strings, as `Object.keys` would. A missing index makes its
 * result shorter than the array, and a named property longer. If the two cancel out, the last value
 * is the named property's. Where that equals the last item, `hasHoles` still finds a hole, but not
 * an index that is only hidden.
 */
function longItems(array: unknown[], length: number): unknown[] | undefined {
  const items = valuesOf(array);
  if (items.length !== length || hasHoles(array)) return undefined;
  return is(getOwnPropertyDescriptor(array, length - 1)?.value, items[length - 1])
    ? items
    : undefined;
}

function hasHoles(array: unknown[]): boolean {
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
