// Compiled code that a process keeps from one test file to the next. A `vm.Script` belongs to no
// context: running it in a new one makes new functions, and so a fresh module, from the same bytecode.

import vm = require('node:vm');
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';

type Importer = (...args: unknown[]) => unknown;

interface CacheEntry {
  /** The source, and whatever else the script was made from. */
  source: string;
  wrapperKey: string;
  /** Nothing while the source has been seen only once. */
  script: vm.Script | undefined;
  /** Serves `import()` for the test file that ran the script last. */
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
/** An `import()` outside a comment. */
const USES_IMPORT = /^(?![ \t]*(?:\*|\/[/*])).*\bimport\s*[(.]/m;
/** A stack names the line that made such code, and V8 counts the wrapper's line in that. */
const USES_EVAL = /\b(?:eval|new Function)\s*\(/;
const hasVmModules = 'SourceTextModule' in vm;

export class ScriptCache {
  /** By file name. */
  private readonly entries = new LruCache<CacheEntry>(
    MAX_CACHED_CHARS,
    ({ source }) => source.length,
  );
  private readonly inUse = new Set<CacheEntry>();

  /**
   * Runs Jest's own step that compiles one module, which calls one of two functions of `vm`. That
   * step runs no user code, so nobody else sees them replaced.
   */
  withCachingVm<T>(compile: () => T): T {
    const saved = { compileFunction: vm.compileFunction, Script: vm.Script };
    if (saved.compileFunction !== compileFunction || saved.Script !== Script) return compile();
    Object.assign(vm, this.replacements);
    try {
      return compile();
    } catch {
      // Again below, so that the error is Jest's own in every line.
    } finally {
      Object.assign(vm, saved);
    }
    return compile();
  }

  /** A test file has ended. An importer would keep its whole context alive. */
  releaseImporters(): void {
    for (const entry of this.inUse) entry.importer = undefined;
    this.inUse.clear();
  }

  private readonly replacements = {
    compileFunction: (source: string, parameters: string[], options: CompileOptions): unknown => {
      // On a line of its own, so that no column moves.
      const [start, end] = [`(function (${parameters.join(', ')}) {\n`, '\n})'];
      const { parsingContext: context } = options;
      const script =
        context &&
        this.getOrCompile(
          source,
          start,
          options,
          (shared) => new Script(start + source + end, { ...shared, lineOffset: -1 }),
        );
      const moduleFunction: unknown = script?.runInContext(context!);
      // A source with a stray `})` may close the wrapper, and so be no syntax error in it.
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
          (shared) => new Script(source, { ...(options as vm.ScriptOptions), ...shared }),
        ) ?? new Script(source, options as vm.ScriptOptions),
    }),
  };

  /** Nothing if this source is better compiled as Jest would. That then reports any syntax error. */
  private getOrCompile(
    source: string,
    wrapperKey: string,
    options: CompileOptions,
    create: (shared: vm.ScriptOptions) => vm.Script,
  ): vm.Script | undefined {
    const { filename = '', importModuleDynamically } = options;
    const cached = this.entries.get(filename);
    const isCached = cached?.source === source && cached.wrapperKey === wrapperKey;
    // Code of an ended test file may still run, and its `import()` must not reach the next one's.
    if (!isCached && hasVmModules && USES_IMPORT.test(source)) return undefined;
    if (!isCached && options.parsingContext && USES_EVAL.test(source)) return undefined;
    const entry = isCached
      ? cached
      : { source, wrapperKey, script: undefined, importer: undefined };
    if (!isCached) this.entries.set(filename, entry);
    // Many of a project's own files are used by one test file only.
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

/** Made out here, so that it holds nothing of the test file during which it was made. */
function importerOf(entry: CacheEntry): vm.ScriptOptions['importModuleDynamically'] {
  return (async (...args: unknown[]) => {
    if (entry.importer) return entry.importer(...args);
    throw new ReferenceError(
      'You are trying to `import` a file after the Jest environment has been torn down.',
    );
  }) as never;
}
