/**
 * Returns one of Node's own modules, even where a test has mocked it for `require`. A Node that
 * lacks `process.getBuiltinModule` falls back to `require`, and may then get the mock.
 */
export function builtin<T>(name: `node:${string}`): T {
  return (process.getBuiltinModule?.(name) ?? require(name)) as T;
}

/**
 * The path of this package's dist folder, with a trailing separator. This file is compiled into
 * that folder, and the bundles that include it are there too, so `__dirname` is the same in all.
 */
export const distPrefix = __dirname + (__dirname.startsWith('/') ? '/' : '\\');
