// Finds a farm's methods when `exposedMethods` does not list them, by loading the module in the
// parent.

import { codedError, messageOf, propertyOf } from '../../errors';
import type { Settings } from '../settings';

/** The codes with which `require` refuses a module that a worker may still load with `import`. */
const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE', 'ERR_UNKNOWN_FILE_EXTENSION'];

export function methodsOf({ exposedMethods, keeping, path }: Settings): readonly string[] {
  if (exposedMethods) return exposedMethods;
  return keeping ? (keeping.methods ??= discoverMethods(path)) : discoverMethods(path);
}

export function discoverMethods(path: string): string[] {
  let exported: Record<string, unknown>;
  try {
    exported = (require(path) as typeof exported | null) ?? {};
  } catch (cause) {
    // The workers may have a loader for TypeScript or JSX that the parent lacks. If the error
    // quotes the path, the file itself is missing.
    const needsLoader = /\.([cm]?tsx?|jsx)$/.test(path) && !messageOf(cause).includes(`'${path}'`);
    if (!needsLoader && !NEEDS_IMPORT.includes(propertyOf(cause, 'code') as string)) throw cause;
    throw codedError(
      'ERR_METHODS_UNKNOWN',
      `Cannot find the methods of ${path}, because require() cannot load it. ` +
        `List them in the exposedMethods option. (${messageOf(cause).split('\n')[0]})`,
      { cause },
    );
  }
  const names = Object.keys(exported).filter((name) => typeof exported[name] === 'function');
  return typeof exported === 'function' ? [...names, 'default'] : names;
}
