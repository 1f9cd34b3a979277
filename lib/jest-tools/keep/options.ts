// Decides whether a run's workers are kept.

import { resolve } from 'node:path';
import { pathOf } from '../../farm/keep/options';
import { resolveSettings } from '../../farm/settings';
import type { Options } from '../options/reader';
import type { GlobalConfig } from '../stock';

/** The options for the run's farm. */
export interface KeepingOptions {
  keepWarm: number;
  keepWarmFiles: string[];
}

/**
 * Returns undefined if keeping is off or cannot work, so that Jest may still run in band. Projects
 * share their workers, so the shortest `keepWarm` that one of them sets counts.
 */
export function keepingOptions(
  workerPath: string,
  projects: Options[],
  { rootDir, workerThreads, workerIdleMemoryLimit }: GlobalConfig,
): KeepingOptions | undefined {
  const given = projects.flatMap(({ keepWarm }) => keepWarm ?? []);
  const files = projects.flatMap(({ keepWarmFiles }) => keepWarmFiles.map(pathOf));
  const keepWarmFiles = [...new Set(files)].map((file) =>
    resolve(rootDir, file.replace(/^<rootDir>[\\/]?/, '')),
  );
  const { keeping } = resolveSettings(workerPath, {
    enableWorkerThreads: workerThreads,
    idleMemoryLimit: workerIdleMemoryLimit === 0 ? 0 : undefined,
    keepWarm: given.length > 0 ? Math.min(...given) : undefined,
    keepWarmFiles,
  });
  return keeping && { keepWarm: keeping.config.ms, keepWarmFiles };
}
