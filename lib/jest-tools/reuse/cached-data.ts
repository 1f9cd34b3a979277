// Compiles a module exactly as Jest asks, but from V8's serialized bytecode. Each test file still
// gets a script of its own, with its own `import()` callback.

import type { Script, ScriptOptions } from 'node:vm';
import { type CompiledModule, type FunctionOptions, realVm } from './compiled-module';

/** For Jest 30. Node serializes a function only as it compiles it, without its inner functions. */
export function functionFromCachedData(
  module: CompiledModule,
  parameters: string[],
  options: FunctionOptions,
): unknown {
  const { source, cachedData } = module;
  const compiled = realVm.compileFunction(source, parameters, {
    ...options,
    ...(cachedData ? { cachedData } : { produceCachedData: true }),
  });
  module.cachedData ??= compiled.cachedData;
  // Node reports through properties of the function, which the module could see.
  for (const key of ['cachedData', 'cachedDataProduced', 'cachedDataRejected'])
    Reflect.deleteProperty(compiled, key);
  return compiled;
}

/** The scripts of the current test file whose modules have no `cachedData` yet. */
const unserialized = new Map<CompiledModule, Script>();

/** For Jest 29. `serializeScripts` must be called when the test file ends. */
export function scriptFromCachedData(module: CompiledModule, options: ScriptOptions): Script {
  const { source, cachedData } = module;
  const script = new realVm.Script(source, { ...options, cachedData });
  if (!cachedData) unserialized.set(module, script);
  return script;
}

/**
 * V8 compiles a function at its first call, so a script is serialized only after it has run. The
 * script is then released, because its `import()` callback keeps the test file's context alive.
 */
export function serializeScripts(): void {
  for (const [module, script] of unserialized) module.cachedData = script.createCachedData();
  unserialized.clear();
}
