// What a worker process is started with: its executable, flags, environment and `stdio`.

import type { ForkOptions, StdioOptions } from 'node:child_process';
import type { Settings } from '../settings';
import { workerEnv, workerFlags } from './node-flags';
import { type NodeArguments, pnpFlags, preloadLifeline } from './preloads';

const { fstatSync } = require('node:fs') as typeof import('node:fs');

export type Stdio = Exclude<StdioOptions, string>;

/**
 * Returns the `stdio` that `forkOptions` asks for, as a list with stdin, stdout and stderr at
 * least.
 */
export function userStdio({ stdio, silent }: ForkOptions): Stdio {
  const chosen = stdio ?? (silent === false ? 'inherit' : 'pipe');
  const list = typeof chosen === 'string' ? [chosen, chosen, chosen] : [...chosen];
  while (list.length < 3) list.push('pipe');
  return list;
}

export function isPipe(entry: Stdio[number]): boolean {
  return entry === 'overlapped' || (entry ?? 'pipe') === 'pipe';
}

/**
 * A worker prints to a pipe, so it must be told whether its output will end up on a colour
 * terminal.
 */
function parentShowsColour(): boolean {
  if (process.argv.some((arg) => /^--no-colou?rs?$/.test(arg))) return false;
  if (process.argv.some((arg) => /^--colou?rs?(=(true|always))?$/.test(arg))) return true;
  try {
    // This cheap check saves most runs from loading `tty`. Without `bigint`, the result stays in
    // a buffer that Node's `realpathSync` reads. If that describes a pipe, the next `require` does
    // not resolve links, and loads a second copy of a linked package.
    if (!fstatSync(1, { bigint: true }).isCharacterDevice()) return false;
  } catch {
    return false; // There is no stdout.
  }
  const { isatty, WriteStream } = require('node:tty') as typeof import('node:tty');
  return isatty(1) && WriteStream.prototype.hasColors();
}

export interface Command extends NodeArguments {
  execPath: string;
  /** See `ProcessInit.preload`. */
  preload: string | undefined;
}

export function commandFor(
  { path, forkOptions, firstWorkerId = 1 }: Settings,
  worker: number,
): Command {
  const env = workerEnv(forkOptions.env);
  env.JEST_WORKER_ID = String(worker + firstWorkerId);
  if (!forkOptions.env && parentShowsColour()) env.FORCE_COLOR ??= '1';
  // Electron's `fork` sets this variable, without which its executable would not act as Node.
  if (process.versions.electron) env.ELECTRON_RUN_AS_NODE = '1';
  const flags = workerFlags(forkOptions.execArgv);
  flags.unshift(...pnpFlags(path, { flags, env }));
  const preload = preloadLifeline({ flags, env });
  return { execPath: forkOptions.execPath ?? process.execPath, flags, env, preload };
}
