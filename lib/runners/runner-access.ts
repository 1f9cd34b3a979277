// Helpers with which adapters and fallbacks find, check and patch a runner's objects. Few runners
// have a public interface for what an adapter must do. The private names themselves are in the
// internals.ts of each runner's folder.

import { codedError, propertyOf } from '../errors';

/**
 * Passes each value that is assigned to `target[key]` to `onSet`, and stores what that returns. If
 * the property is intercepted already, as by another version of this package, that setter runs
 * first.
 */
export function interceptWrites<T extends object, K extends keyof T>(
  target: T,
  key: K,
  onSet: (value: T[K]) => T[K],
): void {
  let current = target[key];
  const earlier = Object.getOwnPropertyDescriptor(target, key);
  Object.defineProperty(target, key, {
    get: () => current,
    set(value: T[K]) {
      earlier?.set?.call(target, value);
      current = onSet(earlier?.get ? (earlier.get.call(target) as T[K]) : value);
    },
    enumerable: true,
    configurable: true,
  });
}

/** Defines a method that is not enumerable, so that a copy or a listing of `target` omits it. */
export function defineHiddenMethod(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}

const UNSUPPORTED = 'ERR_RUNNER_UNSUPPORTED';
const UNSUPPORTED_ADVICE = 'Use a version that docs/runners.md lists, or update @x/soft-assert.';

export function unsupportedRunnerError(adapter: string, missing: string): Error {
  const problem = `cannot work with this version of its runner, which has no ${missing}`;
  // Most runners print an error's message and not its code.
  const message = `@x/soft-assert/${adapter} ${problem}. ${UNSUPPORTED_ADVICE} (${UNSUPPORTED})`;
  return codedError(UNSUPPORTED, message);
}

/** Returns the report of `failures` that a fallback could not give to its runner, and says why. */
export function handOverFailedText(runner: string, missing: string, failures: Error): string {
  const problem = `cannot give these failures to this version of ${runner}, which has no ${missing}`;
  return `${failures.message}\n\n@x/soft-assert ${problem}. ${UNSUPPORTED_ADVICE} (${UNSUPPORTED})`;
}

/** Throws `ERR_RUNNER_UNSUPPORTED` unless `target` has all of `keys`. */
export function assertHasMembers(adapter: string, target: unknown, keys: readonly string[]): void {
  const missing = keys.find((key) => propertyOf(target, key) === undefined);
  if (missing) throw unsupportedRunnerError(adapter, missing);
}

/** Like `assertHasMembers`, for fields whose value may be undefined. */
export function assertHasKeys(adapter: string, target: object, keys: readonly string[]): void {
  const missing = keys.find((key) => !(key in target));
  if (missing) throw unsupportedRunnerError(adapter, missing);
}

/**
 * Returns the error for an adapter that was set up wrongly. `advice` follows the adapter's name.
 */
export function misplacedAdapterError(adapter: string, advice: string): Error {
  return codedError('ERR_ADAPTER_MISPLACED', `@x/soft-assert/${adapter} ${advice}`);
}

/** Loads the project's own copy of a runner, even if this package is linked from another folder. */
export function requireRunner<T>(id: string): T {
  return require(require.resolve(id, { paths: [process.cwd(), __dirname] })) as T;
}

/**
 * Whether the process's main script matches `pattern`. A runner's environment variables are not
 * enough to identify its worker, because a process that a test starts inherits them.
 */
export const isMainScript = (pattern: RegExp): boolean =>
  pattern.test(String(process.argv[1]).replaceAll('\\', '/'));
