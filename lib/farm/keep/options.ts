// The options and variables that turn kept workers on. Every farm loads this file, and only one
// with `keepWarm` the rest of the folder.

export const KEEP_WARM_VARIABLE = 'SOFT_ASSERT_KEEP_WARM';
export const FILES_VARIABLE = 'SOFT_ASSERT_KEEP_WARM_FILES';
export const FOLDER_VARIABLE = 'SOFT_ASSERT_WORKERS_DIR';

type Rule = [allowed: string, test: (value: unknown) => boolean];

export const KEEP_WARM_RULES: Record<'keepWarm' | 'keepWarmFiles', Rule> = {
  keepWarm: [
    'a finite number of milliseconds, 0 or more',
    (ms) => Number.isFinite(ms) && (ms as number) >= 0,
  ],
  // A glob would name a file that never exists, and so would never make a worker stale.
  keepWarmFiles: [
    'an array of the paths of files or folders, without globs',
    (paths) =>
      Array.isArray(paths) && paths.every((it) => typeof it === 'string' && /^[^*]+$/.test(it)),
  ],
};
