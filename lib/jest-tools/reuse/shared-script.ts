// Shares a module's compiled code among test files on Node 20. A function from `compileFunction` is
// tied to one context, but a `vm.Script` that evaluates to that function can run in any.
//
// The function's header has to stand before the source. A line of its own, or an offset to make up
// for it, would show in debuggers and in the stacks of evaluated code. So the header goes at the
// start of the first line, and a module is shared only if that line has no code to be moved.

import type { Script } from 'node:vm';
import { type CompiledModule, type FunctionOptions, realVm } from './compiled-module';

/** Matches a line that holds at most a `use strict` directive and one comment, closed or not. */
const NO_CODE = /^\s*(?:(['"])use strict\1;?\s*)?(?:\/\/.*|\/\*(?:(?!\*\/).)*(?:\*\/\s*)?)?$/;

/** Without `--experimental-vm-modules`, Node calls this only before version 20.10. */
function refuseImport(): never {
  throw new Error('Jest supports import() only if Node runs with --experimental-vm-modules');
}

function compileScript({ source, parameters }: CompiledModule, filename?: string): Script | null {
  if (!NO_CODE.test(/^.*/.exec(source)![0])) return null;
  return new realVm.Script(`(function (${parameters}) {${source}\n})`, {
    filename,
    importModuleDynamically: refuseImport,
  });
}

/** Returns undefined if the module cannot be shared. */
export function functionFromSharedScript(
  module: CompiledModule,
  _parameters: string[],
  { filename, parsingContext }: FunctionOptions,
): unknown {
  if (module.script === undefined) module.script = compileScript(module, filename);
  return parsingContext && module.script?.runInContext(parsingContext);
}
