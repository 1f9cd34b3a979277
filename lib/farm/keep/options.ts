// The options and variables that turn kept workers on. Every farm loads this file, and only one
// with `keepWarm` the rest of the folder.

import { fileURLToPath } from 'node:url';

export const KEEP_WARM_VARIABLE = 'SOFT_ASSERT_KEEP_WARM';
export const FILES_VARIABLE = 'SOFT_ASSERT_KEEP_WARM_FILES';
export const FOLDER_VARIABLE = 'SOFT_ASSERT_WORKERS_DIR';

type Rule = [allowed: string, test: (value: unknown) => boolean];

// A glob would name a file that never exists, and so would never make a worker stale.
const isFile = (it: unknown): boolean =>
  typeof it === 'string' ? /^[^*]+$/.test(it) : it instanceof URL && it.protocol === 'file:';

export function pathOf(file: string | URL): string {
  return typeof file === 'string' ? file : fileURLToPath(file);
}

export const KEEP_WARM_RULES: Record<'keepWarm' | 'keepWarmFiles', Rule> = {
  keepWarm: [
    'a finite number of milliseconds, 0 or more',
    (ms) => Number.isFinite(ms) && (ms as number) >= 0,
  ],
  keepWarmFiles: [
    'an array of the paths or URLs of files or folders, without globs',
    (files) => Array.isArray(files) && files.every(isFile),
  ],
};
