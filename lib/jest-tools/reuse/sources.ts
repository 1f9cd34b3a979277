import { builtin } from '../../builtin';
import { MOST_SOURCE, Recent } from './recent';

// Captured, because tests mock them.
const { readFileSync, statSync } = builtin<typeof import('node:fs')>('node:fs');
const { now } = Date;

/** A file could change again within its time stamp's grain, which on FAT is two seconds. */
const SETTLED_MS = 3000;

interface Known {
  changed: number;
  modified: number;
  size: number;
  inode: number;
  text: string;
}

/** The text of files that have not changed since an earlier test file read them. */
export class Sources {
  private readonly known = new Recent<Known>(MOST_SOURCE, ({ text }) => text.length);

  /** Nothing if Jest should read the file itself, and so report what is wrong with it. */
  read(file: string): string | undefined {
    try {
      const { ctimeMs: changed, mtimeMs: modified, size, ino: inode } = statSync(file);
      const known = this.known.get(file);
      const isSame =
        known?.changed === changed &&
        known.modified === modified &&
        known.size === size &&
        known.inode === inode;
      if (isSame) return known.text;
      if (now() - Math.max(changed, modified) < SETTLED_MS) return undefined;
      const text = readFileSync(file).toString();
      this.known.set(file, { changed, modified, size, inode, text });
      return text;
    } catch {
      return undefined;
    }
  }
}
