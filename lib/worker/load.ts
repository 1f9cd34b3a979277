// Chooses between `require` and `import` for a farm's module.

import { propertyOf } from '../errors';
import { packageOf } from '../package-of';

export type Exports = Record<string, unknown>;

/** In a box, because a promise would call an export named `then`. */
export interface Loaded {
  exports: Exports;
}

const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE'];

async function importModule(file: string): Promise<Loaded> {
  const { pathToFileURL } = require('node:url') as typeof import('node:url');
  const { href } = pathToFileURL(file);
  const wrapperSource = `export * as exports from ${JSON.stringify(href)}`;
  // Not every loader can take a `data:` URL. The module's own error is kept, and comes again.
  const { exports } = await (
    import(`data:text/javascript,${encodeURIComponent(wrapperSource)}`) as Promise<Loaded>
  ).catch(async () => ({ exports: (await import(href)) as Exports }));
  // For CommonJS, the namespace has only the names that Node could guess.
  const cached = require.cache[file];
  return { exports: cached?.loaded ? (cached.exports as Exports) : exports };
}

/** Whether something like @babel/register or ts-node would compile this file for `require`. */
function hasRequireHook(file: string): boolean {
  const extension = /\.[^./\\]*$/.exec(file)?.[0] ?? '';
  const handler =
    require.extensions[extension === '.cjs' && !require.extensions[extension] ? '.js' : extension];
  // Only Node's own code has such names.
  if (!handler || /StringPrototype[A-Z]/.test(String(handler))) return false;
  return /\.c[jt]s$/.test(file) || packageOf(file)?.type !== 'module';
}

/** `require` is faster and takes most modules, but does not pass through a loader's hooks. */
export async function load(path: string): Promise<Loaded> {
  const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`;
  const hasLoader = /--(import|loader|experimental-loader)\b/.test(flags);
  const isEsm = /\.m[jt]s$/.test(path);
  const usesImport = isEsm || (hasLoader && !hasRequireHook(require.resolve(path)));
  try {
    return usesImport
      ? await importModule(require.resolve(path))
      : { exports: require(path) as Exports };
  } catch (error) {
    const code = propertyOf(error, 'code') as string;
    if (usesImport && !isEsm && code === 'ERR_UNKNOWN_FILE_EXTENSION') {
      return { exports: require(path) as Exports };
    }
    // The hook may be the unrelated one, and have left this file to the loader.
    const needsLoader = hasLoader && error instanceof SyntaxError;
    if (usesImport || !(needsLoader || NEEDS_IMPORT.includes(code))) throw error;
    return importModule(require.resolve(path));
  }
}
