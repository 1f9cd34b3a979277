// The `readCachedStack` of the platform on Node. V8 formats a stack when it is first read, and that
// takes longer than making the error did. A check in a loop has the same frames each time, so once
// there have been many failures, the text of those frames is reused.

import type { SplitStack } from '../soft/stack';
import { isSame } from '../soft/value-tests';

/** The first stacks are read as usual, so that an ordinary run never replaces the formatter. */
const USUAL_READS = 1000;
const MAX_CACHED_TEXTS = 1000;

type Formatter = typeof Error.prepareStackTrace;

interface CachedFrames {
  positions: number[];
  /** Two of the user's files may have a check at the same position. Node's files are left out. */
  files: (string | null | undefined)[];
  text: string;
}

/** The key is a hash of the frames' positions. Of two stacks with one hash, the later is kept. */
const cache = new Map<number, CachedFrames>();
let readCount = 0;
/** The formatter whose results are cached. A test runner's applies source maps. */
let format: Formatter | undefined;
/** Set by `formatOnce` if it has found an error's frames in the cache. */
let found: (SplitStack & { error: unknown }) | undefined;

const formatOnce: Formatter = (error, frames) => {
  const positions = frames.map((frame) => frame.getPosition());
  const hash = positions.reduce((sum, position) => (sum * 31 + position) & 0x3fffffff, 0);
  const heading = Error.prototype.toString.call(error);
  const known = cache.get(hash);
  if (
    known &&
    isSame(known.positions, positions) &&
    known.files.every((file, index) => !file || file === frames[index]!.getFileName())
  ) {
    found = { error, heading, frames: known.text };
    return heading + known.text;
  }
  const stack: unknown = format!(error, frames);
  // Some errors of Node's own have their code in the heading, and those are not cached.
  if (typeof stack !== 'string' || !stack.startsWith(`${heading}\n`)) return stack;
  if (cache.size === MAX_CACHED_TEXTS) cache.clear();
  const names = frames.map((frame) => frame.getFileName());
  const files = names.map((name) => (name?.startsWith('node:') ? undefined : name));
  cache.set(hash, { positions, files, text: stack.slice(heading.length) });
  return stack;
};

export function readCachedStack(error: unknown): SplitStack | undefined {
  const current = Error.prepareStackTrace;
  // Node 20 does not expose its own formatter.
  if (++readCount <= USUAL_READS || typeof current !== 'function' || current === formatOnce)
    return undefined;
  if (current !== format) cache.clear();
  format = current;
  Reflect.set(Error, 'prepareStackTrace', formatOnce);
  try {
    Reflect.get(Object(error), 'stack');
  } finally {
    Reflect.set(Error, 'prepareStackTrace', current);
  }
  // A getter may have made the stack from that of another error.
  const result = found?.error === error ? found : undefined;
  found = undefined;
  return result;
}
