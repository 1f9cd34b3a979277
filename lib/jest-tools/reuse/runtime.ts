// Patches jest-runtime so that file contents and compiled code are reused across
// test files. Jest creates a `Runtime` for each test file, and normally repeats that work in each.
//
// Apart from `resetModules` and `teardown`, the members used here are private. Each is checked for
// before use, and if one is missing, Jest works as usual without the caches that need it. The
// private members are known to exist in these versions:
// - 29.7 and 30.5: `_config` and `_coverageOptions`.
// - 29.7: `readFile`, `_cacheFS` and `createScriptFromCode`.
// - 30.5: `fileCache`, `executor` and `transformCache`, with their members.

import { createRequire } from 'node:module';
import { propertyOf } from '../../errors';
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';
import { ScriptCache } from './script-cache';
import { SourceCache } from './source-cache';

type Method = (this: object, ...args: unknown[]) => unknown;

/** The fields of Jest's `Runtime` that decide whether reuse is enabled for it. */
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
/**
 * The runtimes, and their helper objects, for which reuse is enabled. Methods are patched on
 * prototypes, so they are also called on objects that must keep Jest's own behaviour.
 */
const optedIn = new WeakSet<object>();
/** For each prototype, the names of the methods that have been wrapped. */
const wrappedMethods = new WeakMap<object, Set<string>>();

/** Wraps a method of a prototype, unless the method is missing or has been wrapped already. */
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

/**
 * Removes this folder's stack frames from an error. Jest hides its own stack frames but not ours,
 * and would show our code as the location of a syntax error.
 */
function stripOwnStackFrames(error: unknown): void {
  const stack = propertyOf(error, 'stack');
  if (typeof stack !== 'string') return;
  const lines = stack
    .split('\n')
    .filter((line) => !(/^\s+at /.test(line) && line.includes(__dirname)));
  Reflect.set(error as object, 'stack', lines.join('\n'));
}

/**
 * Makes calls of `target[name]` go to `replacement`. Other instances of its class are unaffected.
 */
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

/** Puts a file's cached text into the map where Jest keeps the files read for one test file. */
function readFileWithCache(self: object, args: unknown[], original: Method): unknown {
  const [file] = args;
  // That map is `strings` in Jest 30, and `_cacheFS` in Jest 29.
  const textByFile = propertyOf(self, 'strings') ?? propertyOf(self, '_cacheFS');
  if (textByFile instanceof Map && typeof file === 'string' && !textByFile.has(file)) {
    const text = sourceCache.read(file);
    if (text !== undefined) textByFile.set(file, text);
  }
  return original.apply(self, args);
}

/**
 * The results for modules that the transformer left unchanged. The key is the transformer's
 * `_cache` object, of which Jest has one for each project configuration.
 */
const untransformedByProject = new WeakMap<object, LruCache<Transformed>>();

/**
 * Skips the transformer for a module in node_modules that it left unchanged before. Most modules
 * are of that kind, and for Jest to find that out again costs more than running them.
 */
function transformWithCache(self: object, args: unknown[], original: Method): unknown {
  const [file, options] = args;
  const { fileCache, scriptTransformer, transforms } = self as Record<string, unknown>;
  const project = propertyOf(scriptTransformer, '_cache');
  const readFile = propertyOf(fileCache, 'readFile');
  const hasExpectedShape =
    transforms instanceof Map && typeof readFile === 'function' && typeof file === 'string';
  // `options` can change the transformer's result, and the cache's key is only the file's path.
  if (!hasExpectedShape || options !== undefined || typeof project !== 'object' || !project)
    return original.apply(self, args);
  if (!untransformedByProject.has(project))
    untransformedByProject.set(project, new LruCache(MAX_CACHED_CHARS, ({ code }) => code.length));
  const cache = untransformedByProject.get(project)!;
  const source: unknown = readFile.call(fileCache, file);
  const cached = cache.get(file);
  if (cached && cached.code === source) {
    // Jest keeps each file's result in `transforms`, and reads it from there later.
    transforms.set(file, cached);
    return source;
  }
  const code = original.apply(self, args);
  const result = transforms.get(file) as Transformed | undefined;
  if (result && result.code === source && !result.sourceMapPath && file.includes('node_modules'))
    cache.set(file, result);
  return code;
}

function enableReuse(runtime: Runtime): void {
  const { collectCoverage, coverageProvider } = runtime._coverageOptions ?? {};
  // V8 collects coverage for each script, by offsets from its first character. So it needs a fresh
  // script for each test file, without the wrapper that `ScriptCache` adds. Nothing is reused then.
  const usesV8Coverage =
    (collectCoverage && coverageProvider === 'v8') || process.env.NODE_V8_COVERAGE;
  if (!runtime._coverageOptions || usesV8Coverage) return;
  // In Jest 29, reading and compiling are methods of the runtime itself, not of helper objects.
  intercept(propertyOf(runtime, 'fileCache') ?? runtime, 'readFile', readFileWithCache);
  intercept(propertyOf(runtime, 'executor'), 'compile', compileWithCache);
  intercept(runtime, 'createScriptFromCode', compileWithCache);
  // With coverage, the transformer also decides whether to instrument a file, so it must run.
  if (!collectCoverage)
    intercept(propertyOf(runtime, 'transformCache'), 'transform', transformWithCache);
}

/** The runtimes whose constructor has already called `resetModules`. */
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
 * Enables reuse for the runtimes that Jest creates in this process after this call. A later call
 * only replaces `isWanted`.
 *
 * @param runnerPath The path of any module in jest-runner, from which jest-runtime is resolved.
 * @param isWanted Decides from a project's configuration whether its runtimes reuse anything.
 */
export function installReuse(runnerPath: string, isWanted: typeof isReuseWanted): void {
  isReuseWanted = isWanted;
  const prototype = runtimePrototype(runnerPath);
  // The constructor cannot be wrapped, but calls `resetModules` last, when all its fields are set.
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
