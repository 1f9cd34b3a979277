import { builtin } from '../../builtin';
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';

// These functions are captured at load time, because tests mock them.
const { readFileSync, statSync } = builtin<typeof import('node:fs')>('node:fs');
const { now } = Date;

/**
 * A file that changed more recently than this is not cached. It could change again and keep its
 * timestamps, whose resolution on FAT is two seconds.
 */
const MIN_FILE_AGE_MS = 3000;

interface CachedFile {
  ctimeMs: number;
  mtimeMs: number;
  size: number;
  inode: number;
  text: string;
}

/** Keeps the text of files from one test file to the next, for as long as they do not change. */
export class SourceCache {
  private readonly files = new LruCache<CachedFile>(MAX_CACHED_CHARS, ({ text }) => text.length);

  /**
   * Returns undefined if the file is too new to cache or cannot be read. Jest then reads the file
   * itself, and reports any error.
   */
  read(file: string): string | undefined {
    try {
      const { ctimeMs, mtimeMs, size, ino: inode } = statSync(file);
      const cached = this.files.get(file);
      const isUnchanged =
        cached?.ctimeMs === ctimeMs &&
        cached.mtimeMs === mtimeMs &&
        cached.size === size &&
        cached.inode === inode;
      if (isUnchanged) return cached.text;
      if (now() - Math.max(ctimeMs, mtimeMs) < MIN_FILE_AGE_MS) return undefined;
      const text = readFileSync(file).toString();
      this.files.set(file, { ctimeMs, mtimeMs, size, inode, text });
      return text;
    } catch {
      return undefined;
    }
  }
}
