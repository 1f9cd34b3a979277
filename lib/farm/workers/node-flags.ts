// Which of the parent's Node flags a worker may inherit.

import { MAX_WORKERS_VARIABLE } from '../default-size';
import { splitNodeOptions } from '../node-options';

/** Flags that choose what Node runs. A worker would run that instead of its entry. */
const ENTRY_WITH_VALUE = /^(-e|-p|-pe|--eval|--print|--input-type|--watch-path|--run)$/;
const ENTRY = /^(-i|--interactive|--test|--watch(-[\w-]+)?|--(eval|print|input-type|run))(=|$)/;
/**
 * With the parent's debugger flags, a worker would compete for its port, or wait for a debugger.
 */
const DEBUG_WITH_VALUE = /^--(inspect-port|debug-port|inspect-publish-uid)$/;
const DEBUG = /^--(inspect|debug)/;

/**
 * Removes the flags that match `alone`, and those that match `withValue` along with the next word.
 */
function removeFlags(flags: readonly string[], alone: RegExp, withValue: RegExp): string[] {
  const kept: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const flag = flags[i]!;
    // In `-p -e code`, the code belongs to `-e`.
    if (withValue.test(flag)) i += Number(!withValue.test(flags[i + 1] ?? ''));
    else if (!alone.test(flag)) kept.push(flag);
  }
  return kept;
}

/** Returns a worker's flags. Debugger flags are kept only if the user chose them in `execArgv`. */
export function workerFlags(chosen: readonly string[] | undefined): string[] {
  const flags = removeFlags(chosen ?? process.execArgv, ENTRY, ENTRY_WITH_VALUE);
  return chosen ? flags : removeFlags(flags, DEBUG, DEBUG_WITH_VALUE);
}

/**
 * Returns a worker's environment. If it has the parent's `NODE_OPTIONS`, debugger flags are
 * removed. The limit on workers is passed on in any case, because it applies to nested farms too.
 */
export function workerEnv(chosen: NodeJS.ProcessEnv | undefined): NodeJS.ProcessEnv {
  const env = { ...(chosen ?? process.env) };
  const limit = process.env[MAX_WORKERS_VARIABLE];
  if (limit) env[MAX_WORKERS_VARIABLE] ??= limit;
  if (env.NODE_OPTIONS && env.NODE_OPTIONS === process.env.NODE_OPTIONS) {
    const flags = splitNodeOptions(env.NODE_OPTIONS);
    env.NODE_OPTIONS = removeFlags(flags, DEBUG, DEBUG_WITH_VALUE).join(' ');
  }
  return env;
}
