// Joins what is kept between test files to jest-runtime, none of whose parts used here is public.
// Each is looked for by its shape, and where one is missing Jest goes on as it would.

import { createRequire } from 'node:module';
import { propertyOf } from '../../errors';
import { MOST_SOURCE, Recent } from './recent';
import { Scripts } from './scripts';
import { Sources } from './sources';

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

const scripts = new Scripts();
const sources = new Sources();
/** The runtimes that reuse, and their parts. The prototypes serve others too. */
const reusing = new WeakSet<object>();
const wrapped = new WeakMap<object, Set<string>>();

/** Replaces a method, if there is one, once for all runtimes. */
function wrap(prototype: unknown, name: string, make: (original: Method) => Method): void {
  const original = propertyOf(prototype, name);
  if (typeof original !== 'function') return;
  const done = wrapped.get(prototype as object) ?? new Set();
  if (done.has(name)) return;
  wrapped.set(prototype as object, done.add(name));
  Reflect.set(prototype as object, name, make(original as Method));
}

/** Jest hides its own, and would show ours as if the syntax error were here. */
function hideOwnFrames(error: unknown): void {
  const stack = propertyOf(error, 'stack');
  if (typeof stack !== 'string') return;
  const lines = stack
    .split('\n')
    .filter((line) => !(/^\s+at /.test(line) && line.includes(__dirname)));
  Reflect.set(error as object, 'stack', lines.join('\n'));
}

/** Has a part of one runtime call `around` in place of a method. */
function intercept(
  part: unknown,
  name: string,
  around: (self: object, args: unknown[], original: Method) => unknown,
): void {
  if (typeof part !== 'object' || part === null) return;
  reusing.add(part);
  wrap(
    Object.getPrototypeOf(part),
    name,
    (original) =>
      function (...args) {
        try {
          return reusing.has(this) ? around(this, args, original) : original.apply(this, args);
        } catch (error) {
          for (const it of [error, propertyOf(error, 'cause')]) hideOwnFrames(it);
          throw error;
        }
      },
  );
}

function compile(self: object, args: unknown[], original: Method): unknown {
  return scripts.during(() => original.apply(self, args));
}

/** Jest keeps what one test file has read in a map. This fills it in. */
function readFile(self: object, args: unknown[], original: Method): unknown {
  const [file] = args;
  const read = propertyOf(self, 'strings') ?? propertyOf(self, '_cacheFS');
  if (read instanceof Map && typeof file === 'string' && !read.has(file)) {
    const text = sources.read(file);
    if (text !== undefined) read.set(file, text);
  }
  return original.apply(self, args);
}

/** By the transformer's cache, which is one for each project's configuration. */
const untransformed = new WeakMap<object, Recent<Transformed>>();

/** Most modules are not transformed, yet finding that out again costs more than running them. */
function transform(self: object, args: unknown[], original: Method): unknown {
  const [file, options] = args;
  const { fileCache, scriptTransformer, transforms } = self as Record<string, unknown>;
  const project = propertyOf(scriptTransformer, '_cache');
  const read = propertyOf(fileCache, 'readFile');
  const fits = transforms instanceof Map && typeof read === 'function' && typeof file === 'string';
  if (!fits || options !== undefined || typeof project !== 'object' || !project)
    return original.apply(self, args);
  if (!untransformed.has(project))
    untransformed.set(project, new Recent(MOST_SOURCE, ({ code }) => code.length));
  const known = untransformed.get(project)!;
  const source: unknown = read.call(fileCache, file);
  const before = known.get(file);
  if (before && before.code === source) return (transforms.set(file, before), source);
  const code = original.apply(self, args);
  const result = transforms.get(file) as Transformed | undefined;
  if (result && result.code === source && !result.sourceMapPath && file.includes('node_modules'))
    known.set(file, result);
  return code;
}

/** Jest empties its own at the end of each test file. */
class Resolved extends Map<string, string> {
  override clear(): void {}
}

/** By Jest's resolver, which remembers the same answers at a higher price, and then by conditions. */
const resolved = new WeakMap<object, Map<string, Resolved>>();

function shareResolutions(resolution: unknown): void {
  const { resolver, cjsConditions, cjsCache } = Object(resolution) as Record<string, unknown>;
  if (
    typeof resolver !== 'object' ||
    !resolver ||
    !Array.isArray(cjsConditions) ||
    !(cjsCache instanceof Map)
  )
    return;
  const caches = resolved.get(resolver) ?? new Map<string, Resolved>();
  const conditions = JSON.stringify(cjsConditions);
  resolved.set(resolver, caches.set(conditions, caches.get(conditions) ?? new Resolved()));
  Object.assign(resolution as object, { cjsCache: caches.get(conditions) });
}

function join(runtime: Runtime): void {
  const { collectCoverage, coverageProvider } = runtime._coverageOptions ?? {};
  // V8 counts for each script, from its first character. So it needs a new one with no wrapper.
  const counted = (collectCoverage && coverageProvider === 'v8') || process.env.NODE_V8_COVERAGE;
  if (!runtime._coverageOptions || counted) return;
  // In Jest 29, these are methods of the runtime itself.
  intercept(propertyOf(runtime, 'fileCache') ?? runtime, 'readFile', readFile);
  shareResolutions(propertyOf(runtime, '_resolution'));
  intercept(propertyOf(runtime, 'executor'), 'compile', compile);
  intercept(runtime, 'createScriptFromCode', compile);
  if (!collectCoverage) intercept(propertyOf(runtime, 'transformCache'), 'transform', transform);
}

/** The runtimes that have been made. */
const seen = new WeakSet<object>();

function runtimePrototype(runner: string): unknown {
  try {
    return propertyOf(propertyOf(createRequire(runner)('jest-runtime'), 'default'), 'prototype');
  } catch {
    return undefined;
  }
}

let wants: (config: object) => boolean = () => false;

/**
 * From now on, each of Jest's runtimes in this process reuses what earlier ones have done.
 *
 * @param runner The path of a module of Jest's own runner.
 * @param isWanted Takes a project's configuration.
 */
export function reuseIn(runner: string, isWanted: typeof wants): void {
  wants = isWanted;
  const prototype = runtimePrototype(runner);
  // The constructor's last step.
  wrap(
    prototype,
    'resetModules',
    (original) =>
      function (this: Runtime, ...args) {
        if (!seen.has(this) && this._config && wants(this._config)) join(this);
        seen.add(this);
        return original.apply(this, args);
      },
  );
  wrap(
    prototype,
    'teardown',
    (original) =>
      function (...args) {
        scripts.release();
        return original.apply(this, args);
      },
  );
}
