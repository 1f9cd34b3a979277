// Skips Jest's `ScriptTransformer` for a module in node_modules that it left unchanged before. Most
// modules are of that kind, and for Jest to find that out again costs more than running them.

import { LruCache, MAX_CACHED_CHARS } from './lru-cache';

interface Transformed {
  code: string;
  sourceMapPath: string | null;
}

interface ScriptTransformer {
  /** A private member in 29.7 and 30.5. Jest has one such object for each project configuration. */
  _cache?: object;
  shouldTransform?(file: string): boolean;
  transform?(file: string, options: unknown, source: string): Transformed;
}

const resultsByProject = new WeakMap<object, LruCache<Transformed>>();
const INSTALLED_JAVASCRIPT = /node_modules.*\.c?js$/;

/**
 * @param target The `ScriptTransformer` of one test file.
 * @param lastRead Returns the file that Jest has read last, which is the one it transforms next.
 */
export function skipUntransformed(target: unknown, lastRead: () => string): void {
  const { _cache: project, shouldTransform, transform } = Object(target) as ScriptTransformer;
  if (!project || !shouldTransform || !transform) return;
  const results =
    resultsByProject.get(project) ?? new LruCache(MAX_CACHED_CHARS, ({ code }) => code.length);
  resultsByProject.set(project, results);
  const isLeftAlone = (file: string): boolean =>
    INSTALLED_JAVASCRIPT.test(file) && !shouldTransform.call(target, file);
  const transformWithCache: typeof transform = (file, options, source) => {
    const cached = results.get(file);
    if (cached && cached.code === source) return cached;
    const result = transform.call(target, file, options, source);
    if (result.code === source && isLeftAlone(file)) results.set(file, result);
    return result;
  };
  // A wrapper would be in the stack of every error that a transformer throws. So this getter
  // returns Jest's own method for the files that reach a transformer.
  Object.defineProperty(target, 'transform', {
    configurable: true,
    get: () => (isLeftAlone(lastRead()) ? transformWithCache : transform),
    set: (value: unknown) => Object.defineProperty(target, 'transform', { value, writable: true }),
  });
}
