// Keeps compiled modules from one test file to the next, for ./runtime.ts. A `vm.Script` belongs to
// no context. Running it in a new context creates new functions, and so a fresh module, from the
// same bytecode.

import vm = require('node:vm');
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';

type Importer = (...args: unknown[]) => unknown;

interface CacheEntry {
  source: string;
  /**
   * What the script depends on besides `source`. In Jest 30 that is the first line of the function
   * that `replacements` wraps around the source, and in Jest 29 it is the column offset.
   */
  wrapperKey: string;
  /** Undefined until the source is worth caching: see `getOrCompile`. */
  script: vm.Script | undefined;
  /**
   * Jest's `import()` callback for the test file that last ran the script. A module that matches
   * `USES_IMPORT` is not cached, so the callback serves only an `import()` that the pattern misses.
   */
  importer: Importer | undefined;
}

interface CompileOptions {
  filename?: string;
  columnOffset?: number;
  parsingContext?: vm.Context;
  importModuleDynamically?: unknown;
}

const { compileFunction, Script } = vm;
const { toString } = Function.prototype;
/**
 * Matches `import(`, and `import.` as in `import.source(`, on a line that does not start as a
 * comment.
 */
const USES_IMPORT = /^(?![ \t]*(?:\*|\/[/*])).*\bimport\s*[(.]/m;
/**
 * Matches code that evaluates strings. A stack trace through evaluated code names the line that
 * evaluated it, and there V8 ignores `lineOffset`, so our wrapper would shift that line by one.
 */
const USES_EVAL = /\b(?:eval|new Function)\s*\(/;
/** Jest supports `import()` only under `--experimental-vm-modules`, which adds this class. */
const hasVmModules = 'SourceTextModule' in vm;

export class ScriptCache {
  /** The entries by file name. */
  private readonly entries = new LruCache<CacheEntry>(
    MAX_CACHED_CHARS,
    ({ source }) => source.length,
  );
  /** The entries whose `importer` belongs to the current test file. */
  private readonly inUse = new Set<CacheEntry>();

  /**
   * Runs `compile`, Jest's own method for compiling one module, with `vm.compileFunction` (Jest 30)
   * and `vm.Script` (Jest 29) replaced by caching versions. `compile` does not run the module, so
   * the user's code does not see the replacements.
   */
  withCachingVm<T>(compile: () => T): T {
    const saved = { compileFunction: vm.compileFunction, Script: vm.Script };
    // Other code has patched `vm` since this file was loaded. Do not bypass its patch.
    if (saved.compileFunction !== compileFunction || saved.Script !== Script) return compile();
    Object.assign(vm, this.replacements);
    try {
      return compile();
    } catch {
      // Compile again below without the replacements, so that the error and its stack are Jest's
      // own.
    } finally {
      Object.assign(vm, saved);
    }
    return compile();
  }

  /** Call this when a test file ends. An importer would keep that file's whole context alive. */
  releaseImporters(): void {
    for (const entry of this.inUse) entry.importer = undefined;
    this.inUse.clear();
  }

  private readonly replacements = {
    compileFunction: (source: string, parameters: string[], options: CompileOptions): unknown => {
      // A function from `compileFunction` is tied to one context, so compile a script that
      // evaluates to that function. The wrapper starts on a line of its own, so that no column
      // moves.
      const [start, end] = [`(function (${parameters.join(', ')}) {\n`, '\n})'];
      const { parsingContext: context } = options;
      const script =
        context &&
        this.getOrCompile(
          source,
          start,
          options,
          (common) => new Script(start + source + end, { ...common, lineOffset: -1 }),
        );
      const moduleFunction: unknown = script?.runInContext(context!);
      // A source with a stray `})` is invalid, yet may parse by closing the wrapper early. The
      // function is then shorter than the source, and the real `compileFunction` must report it.
      const spansWholeSource =
        typeof moduleFunction === 'function' &&
        toString.call(moduleFunction).length > source.length + start.length;
      return spansWholeSource
        ? moduleFunction
        : compileFunction(source, parameters, options as vm.CompileFunctionOptions);
    },
    Script: new Proxy(Script, {
      construct: (_, [source, options]: [string, CompileOptions]) =>
        this.getOrCompile(
          source,
          `${options.columnOffset}`,
          options,
          (common) => new Script(source, { ...(options as vm.ScriptOptions), ...common }),
        ) ?? new Script(source, options as vm.ScriptOptions),
    }),
  };

  /**
   * Returns the cached script for a source, compiling it if necessary. Returns undefined if the
   * source should be compiled in Jest's usual way, which then also reports any syntax error.
   *
   * @param create Compiles the script, given the options that are common to Jest 29 and 30.
   */
  private getOrCompile(
    source: string,
    wrapperKey: string,
    options: CompileOptions,
    create: (common: vm.ScriptOptions) => vm.Script,
  ): vm.Script | undefined {
    const { filename = '', importModuleDynamically } = options;
    const cached = this.entries.get(filename);
    const isCached = cached?.source === source && cached.wrapperKey === wrapperKey;
    // Do not share a module that uses `import()`. Code of a finished test file may still run, and
    // its `import()` must not load modules into the next test file's context.
    if (!isCached && hasVmModules && USES_IMPORT.test(source)) return undefined;
    // Only Jest 30 passes a `parsingContext`, and only there do we add a wrapper.
    if (!isCached && options.parsingContext && USES_EVAL.test(source)) return undefined;
    const entry = isCached
      ? cached
      : { source, wrapperKey, script: undefined, importer: undefined };
    if (!isCached) this.entries.set(filename, entry);
    // Outside node_modules, many modules are used by only one test file. So only the source is
    // recorded now, and its script is cached if the module is used again.
    if (!isCached && !filename.includes('node_modules')) return undefined;
    try {
      entry.script ??= create({ filename, importModuleDynamically: importerOf(entry) });
    } catch {
      return undefined;
    }
    if (hasVmModules) this.inUse.add(Object.assign(entry, { importer: importModuleDynamically }));
    return entry.script;
  }
}

/**
 * Returns a script's `import()` callback. It is created outside the class's methods, so that its
 * closure keeps nothing alive of the test file that first compiled the script.
 */
function importerOf(entry: CacheEntry): vm.ScriptOptions['importModuleDynamically'] {
  return (async (...args: unknown[]) => {
    if (entry.importer) return entry.importer(...args);
    throw new ReferenceError(
      'You are trying to `import` a file after the Jest environment has been torn down.',
    );
  }) as never;
}
