// What a kept worker must have in common with a farm that takes it. src/keep/identity.rs adds what
// JavaScript cannot see.

import type { ForkOptions } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { WorkerIdentity } from '../../../binding';
import { builtin, distPrefix } from '../../builtin';
import type { Settings } from '../settings';
import type { Command } from '../workers/process-command';
import { KEEP_WARM_VARIABLE } from './options';

/** These differ between two commands or two terminals, and no build depends on them. */
const IGNORED_VARIABLES = new Set([
  ...['_', 'OLDPWD', 'SHLVL', 'COLUMNS', 'LINES'],
  ...['TERM_SESSION_ID', 'ITERM_SESSION_ID', 'WT_SESSION', 'WINDOWID', 'TMUX_PANE', 'GPG_TTY'],
  ...['SSH_CLIENT', 'SSH_CONNECTION', 'SSH_TTY'],
  ...['npm_command', 'npm_config_argv', 'npm_lifecycle_script'],
  KEEP_WARM_VARIABLE,
]);
/** Yarn makes a new temporary folder for each command, and names it in `PATH` and elsewhere. */
const YARN_FOLDER = /(?<=[\\/])(yarn--\d+-[\d.]+|xfs-[\da-f]{8})/g;

function variablesOf(env: NodeJS.ProcessEnv): [string, string][] {
  const defined = Object.entries(env).filter(([, value]) => value !== undefined);
  return defined.map(([name, value]) => [name, String(value)]);
}

/** Returns the variables that a kept worker may have other values of, and must be sent. */
export function changingVariables(env: NodeJS.ProcessEnv): Record<string, string> {
  const mayDiffer = ([name, value]: [string, string]): boolean =>
    IGNORED_VARIABLES.has(name) || value.search(YARN_FOLDER) >= 0;
  return Object.fromEntries(variablesOf(env).filter(mayDiffer));
}

export function workingFolder({ cwd }: ForkOptions): string {
  if (!cwd) return process.cwd();
  const folder = typeof cwd === 'string' ? resolve(cwd) : fileURLToPath(cwd);
  try {
    return builtin<typeof import('node:fs')>('node:fs').realpathSync(folder);
  } catch {
    return folder; // The spawn then fails, and says why.
  }
}

export function identityOf(
  { path, forkOptions, keeping }: Settings,
  { execPath, flags, env }: Command,
): WorkerIdentity {
  const parts: Record<string, string> = {
    Node: JSON.stringify([execPath, process.version, forkOptions.argv0]),
    "Node's flags": JSON.stringify(flags),
    'the copy of @x/soft-assert': distPrefix,
    'the working folder': workingFolder(forkOptions),
    keepWarmFiles: JSON.stringify(keeping!.config.files),
  };
  for (const [name, value] of variablesOf(env)) {
    if (!IGNORED_VARIABLES.has(name))
      parts[`the variable ${name}`] = value.replace(YARN_FOLDER, '');
  }
  return { module: path, parts };
}
