// Patches the `Runtime` of one test file, so that it reuses the file contents and compiled code of
// earlier test files. Resolving a module's name is left to Jest, which knows when to do it again.
//
// Apart from `teardown`, the members used here are private. Each is checked for before use, and if
// one is missing, Jest works as usual without the caches that need it. The private members are
// known to exist in these versions:
// - 29.7 and 30.5: `_coverageOptions`.
// - 29.7: `_cacheFS`, `_scriptTransformer` and `createScriptFromCode`.
// - 30.5: `fileCache`, `executor` and `transformCache`, with their members.

import { propertyOf } from '../../errors';
import { serializeScripts } from './cached-data';
import { CodeCache } from './code-cache';
import { SourceCache } from './source-cache';
import { skipUntransformed } from './untransformed';

type Method = (this: object, ...args: unknown[]) => unknown;

interface Runtime {
  _coverageOptions?: { collectCoverage?: boolean; coverageProvider?: string };
  _scriptTransformer?: unknown;
  fileCache?: unknown;
  transformCache?: { scriptTransformer?: unknown };
}

const codeCache = CodeCache.createIfUseful();
const sourceCache = new SourceCache();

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

/** Makes calls of `target[name]` go to `replacement`, unless there is no such method. */
function intercept(
  target: unknown,
  name: string,
  replacement: (self: object, args: unknown[], original: Method) => unknown,
): void {
  const original = propertyOf(target, name);
  if (typeof original !== 'function') return;
  Reflect.set(target as object, name, function (this: object, ...args: unknown[]) {
    try {
      return replacement(this, args, original as Method);
    } catch (error) {
      for (const thrown of [error, propertyOf(error, 'cause')]) stripOwnStackFrames(thrown);
      throw error;
    }
  });
}

function compileWithCache(self: object, args: unknown[], original: Method): unknown {
  return codeCache!.withCachingVm(() => original.apply(self, args));
}

function serializeAndTearDown(self: object, args: unknown[], original: Method): unknown {
  serializeScripts();
  return original.apply(self, args);
}

/**
 * Makes Jest find cached text in the map where it keeps the files read for one test file. Jest's
 * own method still reads the other files, so no frame of ours is in the stack of its errors.
 *
 * @returns A function that returns the path that was looked up last.
 */
function readThroughCache(owner: unknown, key: string): () => string {
  const textByFile = propertyOf(owner, key);
  let lastRead = '';
  if (!(textByFile instanceof Map)) return () => lastRead;
  const get = (file: string): unknown => {
    lastRead = file;
    const text = textByFile.has(file) ? undefined : sourceCache.read(file);
    if (text !== undefined) textByFile.set(file, text);
    return textByFile.get(file);
  };
  // Transformers also get the map, so it must itself stay as it is.
  const view = new Proxy(textByFile, {
    get(map, name): unknown {
      const member: unknown = name === 'get' ? get : Reflect.get(map, name);
      return typeof member === 'function' ? member.bind(map) : member;
    },
  });
  Reflect.set(owner as object, key, view);
  return () => lastRead;
}

/** Call this for a new runtime, before it loads any module. */
export function enableReuse(runtime: Runtime): void {
  const { _coverageOptions, _scriptTransformer, fileCache, transformCache } = runtime;
  if (!_coverageOptions) return;
  const { collectCoverage, coverageProvider } = _coverageOptions;
  const lastRead = fileCache
    ? readThroughCache(fileCache, 'strings')
    : readThroughCache(runtime, '_cacheFS');
  // With coverage, the transformer also decides whether to instrument a file, so it must run.
  if (!collectCoverage)
    skipUntransformed(transformCache?.scriptTransformer ?? _scriptTransformer, lastRead);
  // V8's coverage needs counters that it compiles into the code, and exact character offsets.
  const usesV8Coverage =
    (collectCoverage && coverageProvider === 'v8') || process.env.NODE_V8_COVERAGE;
  if (!codeCache || usesV8Coverage) return;
  intercept(propertyOf(runtime, 'executor'), 'compile', compileWithCache);
  intercept(runtime, 'createScriptFromCode', compileWithCache);
  intercept(runtime, 'teardown', serializeAndTearDown);
}
