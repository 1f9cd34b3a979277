import { builtin } from '../../builtin';
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';

// Captured, because tests mock them.
const { readFileSync, statSync } = builtin<typeof import('node:fs')>('node:fs');
const { now } = Date;

/** A file could change again within its time stamp's grain, which on FAT is two seconds. */
const MIN_FILE_AGE_MS = 3000;

interface CachedFile {
  ctimeMs: number;
  mtimeMs: number;
  size: number;
  inode: number;
  text: string;
}

/** The text of files that have not changed since an earlier test file read them. */
export class SourceCache {
  private readonly files = new LruCache<CachedFile>(MAX_CACHED_CHARS, ({ text }) => text.length);

  /** Nothing if Jest should read the file itself, and so report what is wrong with it. */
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
