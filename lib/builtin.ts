/** Returns one of Node's own modules, even where a test has mocked it for `require`. */
export function builtin<T>(name: `node:${string}`): T {
  return (process.getBuiltinModule?.(name) ?? require(name)) as T;
}

/**
 * The path of this package's dist folder, with a trailing separator. The bundles are in that folder
 * too, so it is also right inside one.
 */
export const distPrefix = __dirname + (__dirname.startsWith('/') ? '/' : '\\');
