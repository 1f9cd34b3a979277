// Rewords the errors of a failed spawn whose own messages do not name the cause.

import { builtin } from '../../builtin';
import { codedError, propertyOf } from '../../errors';
import type { Settings } from '../settings';

/** Returns an error that names what is missing or forbidden, or else `error` itself. */
export function explainSpawnError(error: unknown, settings: Settings): unknown {
  const code = String(propertyOf(error, 'code'));
  let message: string | undefined;
  if (code === 'ERR_ACCESS_DENIED') message = permissionAdvice(error, settings);
  else if (String(propertyOf(error, 'syscall')).startsWith('spawn'))
    message = pathProblem(code, settings);
  if (message === undefined) return error;
  return Object.assign(codedError(code, message, { cause: error }), error);
}

/** Names the flag that Node's permission model wants, which Node 20's own error does not. */
function permissionAdvice(error: unknown, { enableWorkerThreads }: Settings): string {
  let flag = enableWorkerThreads ? '--allow-worker' : '--allow-child-process';
  // On Windows, a process's output goes through pipes that are opened as files.
  if (String(propertyOf(error, 'resource')).includes('\\pipe\\'))
    flag += ' --allow-fs-write=\\\\.\\pipe\\soft-assert-*';
  return `Node's permission model forbids it. Run with ${flag}`;
}

/** Node's error names the executable, even if it is the working folder that is missing. */
function pathProblem(code: string, { forkOptions }: Settings): string | undefined {
  if (!['ENOENT', 'ENOTDIR', 'EACCES'].includes(code)) return undefined;
  const { cwd, execPath } = forkOptions;
  const problem = cwd && folderProblem(cwd);
  if (problem) return `forkOptions.cwd, ${String(cwd)}, ${problem} (${code})`;
  const executable = execPath
    ? `forkOptions.execPath, ${execPath},`
    : `Node's executable, ${process.execPath},`;
  return `${executable} ${code === 'EACCES' ? 'cannot be run' : 'was not found'} (${code})`;
}

function folderProblem(folder: string | URL): string | undefined {
  const { accessSync, constants, statSync } = builtin<typeof import('node:fs')>('node:fs');
  try {
    if (!statSync(folder).isDirectory()) return 'is not a folder';
    accessSync(folder, constants.X_OK);
    return undefined;
  } catch (error) {
    return propertyOf(error, 'code') === 'EACCES' ? 'may not be entered' : 'does not exist';
  }
}
