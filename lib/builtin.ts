/** One of Node's own modules, even where a test has mocked it for `require`. */
export function builtin<T>(name: `node:${string}`): T {
  return (process.getBuiltinModule?.(name) ?? require(name)) as T;
}

/** What the paths of this package's modules start with. Bundles lie in the same folder. */
export const distPrefix = __dirname + (__dirname.startsWith('/') ? '/' : '\\');
