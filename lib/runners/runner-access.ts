// For reaching into runners, few of which offer an interface for what an adapter must do.

import { codedError, propertyOf } from '../errors';

/** Has `onSet` see, and perhaps replace, each value that a runner assigns to one of its fields. */
export function interceptWrites<T extends object, K extends keyof T>(
  target: T,
  key: K,
  onSet: (value: T[K]) => T[K],
): void {
  let current = target[key];
  Object.defineProperty(target, key, {
    get: () => current,
    set: (value: T[K]) => void (current = onSet(value)),
    enumerable: true,
    configurable: true,
  });
}

/** Gives an object a method of its own, which a copy or a listing of it does not show. */
export function defineHiddenMethod(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}

export function unsupportedRunnerError(adapter: string, missing: string): Error {
  const message =
    `@x/soft-assert/${adapter} cannot work with this version of its runner, which has no ${missing}. ` +
    'Use a version that docs/runners.md lists, or update @x/soft-assert.';
  return codedError('ERR_RUNNER_UNSUPPORTED', message);
}

/** Throws unless the target has all of these. */
export function assertHasMembers(adapter: string, target: unknown, keys: readonly string[]): void {
  const missing = keys.find((key) => propertyOf(target, key) === undefined);
  if (missing) throw unsupportedRunnerError(adapter, missing);
}

export function misplacedAdapterError(adapter: string, advice: string): Error {
  return codedError('ERR_ADAPTER_MISPLACED', `@x/soft-assert/${adapter} ${advice}`);
}

/** The project's own copy of a package, even if this one is linked from elsewhere. */
export function requireRunner<T>(id: string): T {
  return require(require.resolve(id, { paths: [process.cwd(), __dirname] })) as T;
}

/** Whether this process was started for a runner's script. Its variables pass to tests' children. */
export const isMainScript = (pattern: RegExp): boolean =>
  pattern.test(String(process.argv[1]).replaceAll('\\', '/'));
