import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Returns a string that changes whenever the file does, or undefined if there is no such file. */
function versionOf(file: string): string | undefined {
  try {
    const stat = statSync(file);
    return stat.isFile() ? `${stat.ctimeMs} ${stat.mtimeMs} ${stat.size}` : undefined;
  } catch {
    return undefined;
  }
}

export interface Changes {
  files: string[];
  addedOrRemoved: boolean;
}

/**
 * The files that builds have read or looked for. They are polled, because `fs.watch` cannot watch a
 * missing file, and would miss an edit that is made before the watcher has started.
 */
export class Inputs {
  #versions = new Map<string, string | undefined>();

  /** Returns whether `file` exists. Call this before reading it, so that no edit is missed. */
  track(file: string): boolean {
    if (!this.#versions.has(file)) this.#versions.set(file, versionOf(file));
    return this.#versions.get(file) !== undefined;
  }

  async nextChanges(signal: AbortSignal): Promise<Changes> {
    const changes: Changes = { files: [], addedOrRemoved: false };
    while (changes.files.length === 0) {
      await sleep(200, undefined, { signal });
      for (const [file, before] of this.#versions) {
        const now = versionOf(file);
        if (now === before) continue;
        this.#versions.set(file, now);
        changes.files.push(file);
        changes.addedOrRemoved ||= now === undefined || before === undefined;
      }
    }
    return changes;
  }
}
