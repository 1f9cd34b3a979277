// Makes a kept worker forget what Jest has learnt of the project's files. Jest's caches are made for
// a worker that lives for one run, and do not notice every change.

import { sep } from 'node:path';
import { propertyOf } from '../../errors';
import { stockPackage } from '../stock';
import { forgetTypeScriptProjects, shareParsedTypeScript } from './ts-jest';

interface Runtime {
  _scriptTransformer?: unknown;
  transformCache?: { scriptTransformer?: unknown };
}

/** For each project, the results of its transformers. Jest checks only the file's own time stamp. */
const transformedFiles = new Set<unknown>();

/** Call this for each new runtime. It is created after the test file's transformers have loaded. */
export function trackRunCaches({ _scriptTransformer, transformCache }: Runtime): void {
  // These members are private in Jest 29.7 and 30.5.
  const project = propertyOf(transformCache?.scriptTransformer ?? _scriptTransformer, '_cache');
  if (!transformedFiles.has(propertyOf(project, 'transformedFiles'))) shareParsedTypeScript();
  transformedFiles.add(propertyOf(project, 'transformedFiles'));
}

/**
 * Throws if a cache is not where it is expected, so that the worker is not kept.
 *
 * @param stockPath The path of any module in jest-runner.
 */
export function forgetRun(stockPath: string): void {
  if (transformedFiles.size === 0) throw new Error("Jest's runtime has not been seen");
  for (const files of transformedFiles) (files as Map<string, unknown>).clear();
  type Resolver = { default: { clearDefaultResolverCache(): void } };
  stockPackage<Resolver>(stockPath, 'jest-resolve').default.clearDefaultResolverCache();
  forgetTypeScriptProjects();
  forgetSourceMaps();
}

/** Until 30.5, Jest uses source-map-support, which keeps each file's first map unless told not to. */
function forgetSourceMaps(): void {
  const ending = `${sep}source-map-support${sep}source-map-support.js`;
  for (const file of Object.keys(require.cache).filter((it) => it.endsWith(ending))) {
    (require(file) as { install(options: object): void }).install({
      emptyCacheBetweenOperations: true,
      handleUncaughtExceptions: false,
    });
  }
}
