// What the encoder asks of an array before it writes it.

/** Fewer strings than this are not worth a run. */
export const MIN_RUN_STRINGS = 16;
/** A run ends at this many characters. V8 may keep them all alive for the sake of one string. */
const MAX_RUN_CHARS = 8192;

const { includes } = Array.prototype;

/** Holes read as undefined, which is much quicker to look for. */
export function hasHoles(array: unknown[]): boolean {
  if (!includes.call(array, undefined)) return false;
  for (let i = 0; i < array.length; i++) if (!(i in array)) return true;
  return false;
}

/** The index after the short strings that begin at `start`. */
export function endOfStringRun(items: readonly unknown[], start: number): number {
  let end = start;
  for (let chars = 0; end < items.length && chars < MAX_RUN_CHARS; end++) {
    const item = items[end];
    if (typeof item !== 'string' || item.length > 0xff) break;
    chars += item.length;
  }
  return end;
}
