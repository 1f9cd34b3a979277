// Saves Jest from compiling a module again for each test file, where V8 does not do so itself.
//
// V8 shares one script among all compilations of the same source, except in two cases:
// - Under `--experimental-vm-modules`, each compilation has its own `import()` callback. The script
//   must not be shared then. Node does not tell a callback which context is importing, so a late
//   `import()` by one test file would load modules into the next. See ./cached-data.ts.
// - Node 20 does not share what `compileFunction` compiles, which Jest 30 uses. See
//   ./shared-script.ts.

import Module = require('node:module');
import vm = require('node:vm');
import { isInspectorOpen, onInspectorSession } from '../inspector';
import { functionFromCachedData, scriptFromCachedData } from './cached-data';
import { type CompiledModule, type FunctionOptions, realVm } from './compiled-module';
import { MAX_CACHED_CHARS, LruCache } from './lru-cache';
import { functionFromSharedScript } from './shared-script';

/** Jest supports `import()` only under `--experimental-vm-modules`, which adds this class. */
const hasVmModules = 'SourceTextModule' in vm;
/**
 * Whether this is Node 22.8 or later. On Node 20, code that comes from `cachedData` also loses its
 * `import()` callback.
 */
const isRecentNode = 'enableCompileCache' in Module;

export class CodeCache {
  /** Returns undefined if V8 shares compiled code by itself, or if it cannot be shared safely. */
  static createIfUseful(): CodeCache | undefined {
    const needsCachedData = hasVmModules && isRecentNode;
    const needsSharedScript = !hasVmModules && !isRecentNode;
    return needsCachedData || needsSharedScript ? new CodeCache() : undefined;
  }

  /** The modules that have compiled without an error, by file name. */
  private readonly modules = new LruCache<CompiledModule>(
    MAX_CACHED_CHARS,
    ({ source }) => source.length,
  );
  private hasHadSession = false;

  private constructor() {
    onInspectorSession(() => (this.hasHadSession = true));
  }

  /**
   * Runs `compile`, Jest's own method for compiling one module, with `vm.compileFunction` (Jest 30)
   * and `vm.Script` (Jest 29) replaced by caching versions. `compile` does not run the module, so
   * the user's code does not see the replacements.
   */
  withCachingVm<T>(compile: () => T): T {
    // Other code has patched `vm` since this file was loaded. Do not bypass its patch.
    const isPatched = vm.compileFunction !== realVm.compileFunction || vm.Script !== realVm.Script;
    // Code that was compiled earlier lacks the counters that a session needs for block coverage.
    if (isPatched || this.hasHadSession || isInspectorOpen()) return compile();
    Object.assign(vm, this.replacements);
    try {
      return compile();
    } catch {
      // Compile again below without the replacements, so that the error and its stack are Jest's
      // own.
    } finally {
      Object.assign(vm, realVm);
    }
    return compile();
  }

  private readonly replacements = {
    compileFunction: (source: string, parameters: string[], options: FunctionOptions): unknown => {
      const reuse = hasVmModules ? functionFromCachedData : functionFromSharedScript;
      return this.compile(
        options.filename,
        { source, parameters: parameters.join(', ') },
        (module) => reuse(module, parameters, options),
        () => realVm.compileFunction(source, parameters, options),
      );
    },
    Script: !hasVmModules
      ? realVm.Script
      : new Proxy(realVm.Script, {
          construct: (_, [source, options]: [string, vm.ScriptOptions]) =>
            this.compile(
              options.filename,
              { source, parameters: '' },
              (module) => scriptFromCachedData(module, options),
              () => new realVm.Script(source, options),
            ),
        }),
  };

  /**
   * Calls `asUsual` the first time that a module is seen, and `reuse` from then on. So `reuse` gets
   * only sources that are valid, and costs nothing for a module that is loaded once.
   */
  private compile<T>(
    filename: string | undefined = '',
    module: CompiledModule,
    reuse: (known: CompiledModule) => T | undefined,
    asUsual: () => T,
  ): T {
    const known = this.modules.get(filename);
    if (known?.source === module.source && known.parameters === module.parameters)
      return reuse(known) ?? asUsual();
    const compiled = asUsual();
    this.modules.set(filename, module);
    return compiled;
  }
}
