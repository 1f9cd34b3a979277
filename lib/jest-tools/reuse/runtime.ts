// Joins what is kept between test files to jest-runtime, none of whose parts used here is public.
// Each is looked for by its shape, and where one is missing Jest goes on as it would.

import { createRequire } from 'node:module';
import { propertyOf } from '../../errors';
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';
import { ScriptCache } from './script-cache';
import { SourceCache } from './source-cache';

type Method = (this: object, ...args: unknown[]) => unknown;

/** What Jest gives a runtime, of which only these parts matter here. */
interface Runtime {
  _config?: object;
  _coverageOptions?: { collectCoverage?: boolean; coverageProvider?: string };
}

interface Transformed {
  code: string;
  sourceMapPath: string | null;
}

const scriptCache = new ScriptCache();
const sourceCache = new SourceCache();
/** The runtimes that reuse, and their parts. The prototypes serve others too. */
const optedIn = new WeakSet<object>();
const wrappedMethods = new WeakMap<object, Set<string>>();

/** Replaces a method, if there is one, once for all runtimes. */
function wrapMethod(
  prototype: unknown,
  name: string,
  makeWrapper: (original: Method) => Method,
): void {
  const original = propertyOf(prototype, name);
  if (typeof original !== 'function') return;
  const names = wrappedMethods.get(prototype as object) ?? new Set();
  if (names.has(name)) return;
  wrappedMethods.set(prototype as object, names.add(name));
  Reflect.set(prototype as object, name, makeWrapper(original as Method));
}

/** Jest hides its own, and would show ours as if the syntax error were here. */
function stripOwnStackFrames(error: unknown): void {
  const stack = propertyOf(error, 'stack');
  if (typeof stack !== 'string') return;
  const lines = stack
    .split('\n')
    .filter((line) => !(/^\s+at /.test(line) && line.includes(__dirname)));
  Reflect.set(error as object, 'stack', lines.join('\n'));
}

/** Has a part of one runtime call `around` in place of a method. */
function intercept(
  target: unknown,
  name: string,
  replacement: (self: object, args: unknown[], original: Method) => unknown,
): void {
  if (typeof target !== 'object' || target === null) return;
  optedIn.add(target);
  wrapMethod(
    Object.getPrototypeOf(target),
    name,
    (original) =>
      function (...args) {
        try {
          return optedIn.has(this) ? replacement(this, args, original) : original.apply(this, args);
        } catch (error) {
          for (const thrown of [error, propertyOf(error, 'cause')]) stripOwnStackFrames(thrown);
          throw error;
        }
      },
  );
}

function compileWithCache(self: object, args: unknown[], original: Method): unknown {
  return scriptCache.withCachingVm(() => original.apply(self, args));
}

/** Jest keeps what one test file has read in a map. This fills it in. */
function readFileWithCache(self: object, args: unknown[], original: Method): unknown {
  const [file] = args;
  const read = propertyOf(self, 'strings') ?? propertyOf(self, '_cacheFS');
  if (read instanceof Map && typeof file === 'string' && !read.has(file)) {
    const text = sourceCache.read(file);
    if (text !== undefined) read.set(file, text);
  }
  return original.apply(self, args);
}

/** By the transformer's cache, which is one for each project's configuration. */
const untransformedByProject = new WeakMap<object, LruCache<Transformed>>();

/** Most modules are not transformed, yet finding that out again costs more than running them. */
function transformWithCache(self: object, args: unknown[], original: Method): unknown {
  const [file, options] = args;
  const { fileCache, scriptTransformer, transforms } = self as Record<string, unknown>;
  const project = propertyOf(scriptTransformer, '_cache');
  const read = propertyOf(fileCache, 'readFile');
  const hasExpectedShape =
    transforms instanceof Map && typeof read === 'function' && typeof file === 'string';
  if (!hasExpectedShape || options !== undefined || typeof project !== 'object' || !project)
    return original.apply(self, args);
  if (!untransformedByProject.has(project))
    untransformedByProject.set(project, new LruCache(MAX_CACHED_CHARS, ({ code }) => code.length));
  const cache = untransformedByProject.get(project)!;
  const source: unknown = read.call(fileCache, file);
  const cached = cache.get(file);
  if (cached && cached.code === source) return (transforms.set(file, cached), source);
  const code = original.apply(self, args);
  const result = transforms.get(file) as Transformed | undefined;
  if (result && result.code === source && !result.sourceMapPath && file.includes('node_modules'))
    cache.set(file, result);
  return code;
}

/** Jest empties its own at the end of each test file. */
class PersistentMap extends Map<string, string> {
  override clear(): void {}
}

/** By Jest's resolver, which remembers the same answers at a higher price, and then by conditions. */
const resolutionsByResolver = new WeakMap<object, Map<string, PersistentMap>>();

function shareResolutions(resolution: unknown): void {
  const { resolver, cjsConditions, cjsCache } = Object(resolution) as Record<string, unknown>;
  if (
    typeof resolver !== 'object' ||
    !resolver ||
    !Array.isArray(cjsConditions) ||
    !(cjsCache instanceof Map)
  )
    return;
  const caches = resolutionsByResolver.get(resolver) ?? new Map<string, PersistentMap>();
  const conditions = JSON.stringify(cjsConditions);
  resolutionsByResolver.set(
    resolver,
    caches.set(conditions, caches.get(conditions) ?? new PersistentMap()),
  );
  Object.assign(resolution as object, { cjsCache: caches.get(conditions) });
}

function enableReuse(runtime: Runtime): void {
  const { collectCoverage, coverageProvider } = runtime._coverageOptions ?? {};
  // V8 counts for each script, from its first character. So it needs a new one with no wrapper.
  const usesV8Coverage =
    (collectCoverage && coverageProvider === 'v8') || process.env.NODE_V8_COVERAGE;
  if (!runtime._coverageOptions || usesV8Coverage) return;
  // In Jest 29, these are methods of the runtime itself.
  intercept(propertyOf(runtime, 'fileCache') ?? runtime, 'readFile', readFileWithCache);
  shareResolutions(propertyOf(runtime, '_resolution'));
  intercept(propertyOf(runtime, 'executor'), 'compile', compileWithCache);
  intercept(runtime, 'createScriptFromCode', compileWithCache);
  if (!collectCoverage)
    intercept(propertyOf(runtime, 'transformCache'), 'transform', transformWithCache);
}

/** The runtimes that have been made. */
const seenRuntimes = new WeakSet<object>();

function runtimePrototype(runnerPath: string): unknown {
  try {
    return propertyOf(
      propertyOf(createRequire(runnerPath)('jest-runtime'), 'default'),
      'prototype',
    );
  } catch {
    return undefined;
  }
}

let isReuseWanted: (config: object) => boolean = () => false;

/**
 * From now on, each of Jest's runtimes in this process reuses what earlier ones have done.
 *
 * @param runnerPath The path of a module of Jest's own runner.
 * @param isWanted Takes a project's configuration.
 */
export function installReuse(runnerPath: string, isWanted: typeof isReuseWanted): void {
  isReuseWanted = isWanted;
  const prototype = runtimePrototype(runnerPath);
  // The constructor's last step.
  wrapMethod(
    prototype,
    'resetModules',
    (original) =>
      function (this: Runtime, ...args) {
        if (!seenRuntimes.has(this) && this._config && isReuseWanted(this._config))
          enableReuse(this);
        seenRuntimes.add(this);
        return original.apply(this, args);
      },
  );
  wrapMethod(
    prototype,
    'teardown',
    (original) =>
      function (...args) {
        scriptCache.releaseImporters();
        return original.apply(this, args);
      },
  );
}
