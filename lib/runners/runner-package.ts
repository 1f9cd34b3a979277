// Recognises a runner's worker by the package that its main script is in, and looks in that
// package's code for the statements that a fallback relies on. Neither needs a private name.

import { builtin } from '../builtin';
import { propertyOf } from '../errors';

// These are captured at load time, before a test can mock them.
const { readFileSync } = builtin<typeof import('node:fs')>('node:fs');
const { dirname, join, resolve, sep } = builtin<typeof import('node:path')>('node:path');

function readIfPossible(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}

function manifestIn(folder: string): unknown {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  } catch {
    return undefined;
  }
}

/**
 * Returns the folder of the package `name`, if `script` belongs to that package and is not one of
 * its commands. Only the runner itself starts such a script. A test may well start a command, or a
 * script of its own, and that process inherits the environment variables of the runner's worker.
 */
export function packageFolderOf(name: string, script = process.argv[1]): string | undefined {
  // This spares all other processes the reading of files. The path of a linked clone, or of a
  // package that is installed under an alias, may lack the scope.
  if (!script?.includes(name.slice(name.indexOf('/') + 1))) return undefined;
  for (let folder = dirname(script); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = manifestIn(folder);
    // A package.json with no name is not a package's root. It only sets a folder's module type.
    if (!propertyOf(manifest, 'name')) continue;
    if (propertyOf(manifest, 'name') !== name) return undefined;
    const bin = propertyOf(manifest, 'bin') ?? {};
    const commands = typeof bin === 'string' ? [bin] : Object.values(bin);
    // Node also runs a script whose extension is left out.
    const spellings = ['', '.js'].map((extension) => resolve(script + extension));
    const isCommand = commands.some((file) => spellings.includes(resolve(folder, String(file))));
    return isCommand ? undefined : folder;
  }
  return undefined;
}

/** Returns a pattern for `code` that allows any white space and any kind of quotation marks. */
function patternOf(code: string): RegExp {
  const tokens = code.match(/\w+|\S/g)!.map((token) => {
    if (/\w/.test(token)) return `\\b${token}\\b`;
    return /['"]/.test(token) ? `['"\`]` : `\\${token}`;
  });
  return new RegExp(tokens.join('\\s*'));
}

/**
 * Returns the first of `fragments` that is neither in the main script, nor in a module of the
 * package `name` that this worker has required. The name of a message cannot be checked on any
 * object, and by the time that the message has failed to come, the worker has no work left to fail.
 *
 * Returns undefined if the code cannot be read, as when a test has mocked the file system.
 */
export function findMissingCode(name: string, fragments: readonly string[]): string | undefined {
  const folder = packageFolderOf(name);
  if (!folder) return undefined;
  const required = Object.keys(require.cache ?? {}).filter((file) => file.startsWith(folder + sep));
  let missing = fragments;
  for (const file of new Set([process.argv[1]!, ...required])) {
    const source = readIfPossible(file);
    if (source === undefined) return undefined;
    missing = missing.filter((code) => !patternOf(code).test(source));
    if (missing.length === 0) return undefined;
  }
  return `\`${missing[0]}\` in the code of its worker`;
}
