// What ./code-cache.ts shares with its two ways of reusing compiled code.

import vm = require('node:vm');

/** These are captured at load time, because ./code-cache.ts replaces them while Jest compiles. */
export const realVm = { compileFunction: vm.compileFunction, Script: vm.Script };

export type FunctionOptions = vm.CompileFunctionOptions;

/** The source of a module that has compiled without an error, and its cached compiled code. */
export interface CompiledModule {
  source: string;
  /** The parameter list of the module's function. In Jest 29 it is part of `source` instead. */
  parameters: string;
  /** Set by ./cached-data.ts. */
  cachedData?: Buffer;
  /** Set by ./shared-script.ts. It is null if the module cannot be shared. */
  script?: vm.Script | null;
}
