// The modules that the parent has Node load in a worker before the worker's entry point.

import { builtin, distPrefix } from '../../builtin';
import { splitNodeOptions } from '../node-options';

const LIFELINE_PRELOAD = `${distPrefix}worker/lifeline-preload.js`;
/** Matches the flags that preload a module, or that name a file which may have such flags. */
const PRELOADS =
  /^"?(-r|--require|--import|--(experimental.)?loader|--env.file[\w-]*|--[\w-]*config.file)"?(=|$)/;
const PNP_RUNTIME = /\.pnp\.c?js"?$/;
const PNP_LOADER = '.pnp.loader.mjs';

/** What Node is started with. The functions here change both fields in place. */
export interface NodeArguments {
  flags: string[];
  env: NodeJS.ProcessEnv;
}

/**
 * Returns the flags that set up Yarn's Plug'n'Play in a worker that would not otherwise have it.
 * `yarn run` sets it up through `NODE_OPTIONS`, but an editor calls `setup()` of .pnp.cjs, which
 * workers do not inherit.
 */
export function pnpFlags(modulePath: string, { flags, env }: NodeArguments): string[] {
  const runtime = process.versions.pnp && pnpRuntimeFor(modulePath);
  if (!runtime) return [];
  const { existsSync } = builtin<typeof import('node:fs')>('node:fs');
  const { pathToFileURL } = builtin<typeof import('node:url')>('node:url');
  const loader = new URL(PNP_LOADER, pathToFileURL(runtime));
  const given = [...splitNodeOptions(env.NODE_OPTIONS), ...flags];
  const needsRuntime = !given.some((flag) => PNP_RUNTIME.test(flag));
  const needsLoader = !given.some((flag) => flag.includes(PNP_LOADER)) && existsSync(loader);
  return [
    ...(needsRuntime ? [`--require=${runtime}`] : []),
    ...(needsLoader ? [`--experimental-loader=${loader.href}`] : []),
  ];
}

/** Returns the path of the .pnp.cjs that governs the user's module, or else this package. */
function pnpRuntimeFor(modulePath: string): string | undefined {
  // Yarn adds `findPnpApi` to this module.
  const { findPnpApi } = builtin<{
    findPnpApi?(path: string): { resolveRequest(request: string, from: null): string } | null;
  }>('node:module');
  return (findPnpApi?.(modulePath) ?? findPnpApi?.(distPrefix))?.resolveRequest('pnpapi', null);
}

/**
 * If a worker process has modules to preload, puts lib/worker/lifeline-preload.ts before them, and
 * returns the text that was added. Only Plug'n'Play stays in front, because this package may be
 * in an archive that Node cannot read without it.
 */
export function preloadLifeline({ flags, env }: NodeArguments): string | undefined {
  const afterPnp = (list: string[]): number => list.findIndex((it) => PNP_RUNTIME.test(it)) + 1;
  const options = splitNodeOptions(env.NODE_OPTIONS);
  const isPnpAFlag = afterPnp(flags) > 0 && afterPnp(options) === 0;
  // Node preloads the modules in `NODE_OPTIONS` before those in its flags.
  if (options.some((flag) => PRELOADS.test(flag)) && !isPnpAFlag) {
    const added = `--require "${LIFELINE_PRELOAD.replace(/["\\]/g, '\\$&')}" `;
    const [before, after] = [options.slice(0, afterPnp(options)), options.slice(afterPnp(options))];
    env.NODE_OPTIONS = [...before, added + after.join(' ')].join(' ');
    return added;
  }
  if (!flags.some((flag) => PRELOADS.test(flag))) return undefined;
  const added = `--require=${LIFELINE_PRELOAD}`;
  flags.splice(afterPnp(flags), 0, added);
  return added;
}
