// Finds the packages of the running Jest, and describes the parts of its types that the runner
// uses. "Stock" in this folder means Jest's own implementation.

import { createRequire } from 'node:module';
import { dirname, sep } from 'node:path';

export interface GlobalConfig {
  rootDir: string;
  maxWorkers: number;
  runInBand?: boolean;
  detectOpenHandles?: boolean;
  workerThreads?: boolean;
  workerIdleMemoryLimit?: unknown;
  workerGracefulExitTimeout?: number;
}

export interface ProjectConfig {
  rootDir: string;
  id: string;
  cacheDirectory?: string;
  cache?: boolean;
  detectLeaks?: boolean;
  displayName?: unknown;
  slowTestThreshold: number;
  testEnvironmentOptions?: object;
}

/** A test file, in one project. */
export interface Test {
  path: string;
  context: {
    config: ProjectConfig;
    moduleMap: { toJSON(): unknown };
  };
}

const loadedCorePath = (): string | undefined =>
  Object.keys(require.cache).find((file) => file.includes(`${sep}@jest${sep}core${sep}`));

/**
 * Finds the jest-runner package of the running Jest. The search starts at the loaded @jest/core,
 * because a package manager may have installed jest-runner where this package cannot resolve it.
 */
export function stockRunnerPath(): string {
  const core = loadedCorePath();
  return require.resolve('jest-runner', {
    paths: [...(core ? [dirname(core)] : []), process.cwd(), __dirname],
  });
}

/**
 * Loads a package that jest-runner depends on, in the version that jest-runner gets.
 *
 * @param stockPath The path of any module in jest-runner.
 */
export function stockPackage<T>(stockPath: string, name: string): T {
  return createRequire(stockPath)(name) as T;
}

/** Loads a package that the running @jest/core depends on. Returns undefined if none is running. */
export function corePackage<T>(name: string): T | undefined {
  const core = loadedCorePath();
  return core === undefined ? undefined : (createRequire(core)(name) as T);
}

/** Tells the versions apart by `testPathPattern`, which Jest 30 has renamed to `testPathPatterns`. */
export function isJest29(globalConfig: object): boolean {
  return 'testPathPattern' in globalConfig;
}
