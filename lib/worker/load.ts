// Chooses between `require` and `import` for a farm's module.

import { propertyOf } from '../errors';
import { packageOf } from '../package-of';

export type Exports = Record<string, unknown>;

/**
 * The exports are wrapped, because resolving a promise with them would call an export named `then`.
 */
export interface Loaded {
  exports: Exports;
}

const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE'];

async function importModule(file: string): Promise<Loaded> {
  const { pathToFileURL } = require('node:url') as typeof import('node:url');
  const { href } = pathToFileURL(file);
  const wrapperSource = `export * as exports from ${JSON.stringify(href)}`;
  // `import(href)` would call an export named `then`, so the module is imported through a wrapper.
  // Not every loader accepts a `data:` URL, hence the fallback. If the error was the module's own,
  // Node has cached it, and the second import throws it again without running the module twice.
  const { exports } = await (
    import(`data:text/javascript,${encodeURIComponent(wrapperSource)}`) as Promise<Loaded>
  ).catch(async () => ({ exports: (await import(href)) as Exports }));
  // The namespace of a CommonJS module has only the names that Node could detect in its source.
  const cached = require.cache[file];
  return { exports: cached?.loaded ? (cached.exports as Exports) : exports };
}

/** Whether something like @babel/register or ts-node would compile this file for `require`. */
function hasRequireHook(file: string): boolean {
  const extension = /\.[^./\\]*$/.exec(file)?.[0] ?? '';
  const handler =
    require.extensions[extension === '.cjs' && !require.extensions[extension] ? '.js' : extension];
  // Node's own handler for `.js` is recognised by its calls to Node's internal copies of built-ins,
  // such as `StringPrototypeEndsWith`.
  if (!handler || /StringPrototype[A-Z]/.test(String(handler))) return false;
  return /\.c[jt]s$/.test(file) || packageOf(file)?.type !== 'module';
}

/**
 * Prefers `require`, which is faster and loads most modules, but bypasses an ES module loader's
 * hooks. So `import` comes first for `.mjs` and `.mts` files, and also if Node's flags may have
 * registered such a loader and no require hook handles the file.
 */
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
    // The require hook may be meant for other files, and have left this one for the loader to
    // compile.
    const needsLoader = hasLoader && error instanceof SyntaxError;
    if (usesImport || !(needsLoader || NEEDS_IMPORT.includes(code))) throw error;
    return importModule(require.resolve(path));
  }
}
