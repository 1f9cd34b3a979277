// Reaches Node's own modules and this package's own folder, which a test's mocks or a user's bundler
// may have put out of the reach of `require`.

import { codedError } from './errors';

export const BUNDLED_ADVICE =
  'The package has been bundled, and its binary and worker scripts were left behind. Mark it ' +
  "as external: --external:@x/soft-assert for esbuild, externals for webpack, or your bundler's like.";

/** A user's bundle that is an ES module has no `__dirname`. */
const folder = typeof __dirname === 'string' ? __dirname : undefined;

/**
 * Returns one of Node's own modules, even where a test has mocked it for `require`. A Node that
 * lacks `process.getBuiltinModule` falls back to `require`, and may then get the mock. In a bundle,
 * that `require` may only be a stand-in that throws.
 */
export function builtin<T>(name: `node:${string}`): T {
  const real = process.getBuiltinModule?.(name);
  if (real) return real as T;
  try {
    return require(name) as T;
  } catch (cause) {
    const message = `@x/soft-assert could not load ${name}. ${BUNDLED_ADVICE}`;
    throw codedError('ERR_NATIVE_BINARY_MISSING', message, { cause });
  }
}

/**
 * The path of this package's dist folder, with a trailing separator. This file is compiled into
 * that folder, and the bundles that include it are there too, so `__dirname` is the same in all.
 * In a bundle that has no folder, it is how the bundle's URL starts, so that our stack frames are
 * not taken for the user's.
 */
export const distPrefix = folder ? folder + (folder.startsWith('/') ? '/' : '\\') : 'file:///';

/** Whether a user's bundler has moved this code out of dist, which holds the workers' scripts. */
export function isBundled(): boolean {
  // A bundler's stand-in for `module` has no `filename`. Asking that first keeps a mocked file
  // system from making an installed package look bundled.
  if (typeof module === 'object' && module.filename) return false;
  const { existsSync } = builtin<typeof import('node:fs')>('node:fs');
  return !existsSync(`${distPrefix}process-entry.js`);
}
