// The private parts of WebdriverIO that the adapter uses. No other file names them. Each was found
// in 9.32.0 and 10.2.0, which come with expect-webdriverio 6.1.0 and 8.0.0.

import { builtin } from '../../builtin';
import { propertyOf } from '../../errors';
import { unsupportedRunnerError } from '../runner-access';

export const ADAPTER = 'webdriverio';

/** Whether this process is one in which WebdriverIO runs spec files, or a child of one. */
export const isInWorker = (): boolean => process.env.WDIO_WORKER_ID !== undefined;

type Hook = (...args: never[]) => unknown;

/**
 * The configuration that a service's constructor is given. Its fields are public. That a service
 * may still change them, and that each hook's name holds a list of functions, is not.
 */
export interface Config {
  runner?: unknown;
  framework?: unknown;
  autoAssertOnTestEnd?: boolean;
  jasmineOpts?: { requires?: string[] };
  cucumberOpts?: { require?: string[]; import?: string[] };
  afterTest?: unknown;
  afterHook?: unknown;
  beforeStep?: unknown;
  afterStep?: unknown;
}

/**
 * Puts `hook` before those of the configuration and of all services. WebdriverIO calls them in
 * order without waiting, and gives them all the same arguments. So the others see what a sync hook
 * has changed in its result.
 */
export function prependHook(
  config: Config,
  name: 'afterTest' | 'afterHook' | 'beforeStep' | 'afterStep',
  hook: Hook,
): void {
  const hooks = config[name];
  if (!Array.isArray(hooks)) throw unsupportedRunnerError(ADAPTER, `list of ${name} hooks`);
  hooks.unshift(hook);
}

/** WebdriverIO's reporters take a failure for a hook's only if its title starts like this. */
export const HOOK_TITLE = /^"(before|after)( all| each)?" hook/;

/**
 * WebdriverIO gives its hooks the first failure that Jasmine has recorded. It then throws that
 * record unless it has a `matcherName`, which Jasmine's `fail` leaves empty. Jasmine would show the
 * failure twice. A thrown value is never taken for a record, as WebdriverIO makes it an error.
 */
export function preventRethrow(error: unknown): void {
  if (!(error instanceof Error) && propertyOf(error, 'matcherName') === '')
    Reflect.set(error as object, 'matcherName', 'fail');
}

/**
 * WebdriverIO 9 keeps a spec's failures in this global until one of the user's functions has ended.
 * It would fail the next `beforeAll` or `afterAll` with those that our last hook has added.
 */
export function forgetSpecFailures(): void {
  Reflect.set(globalThis, '_wdioDynamicJasmineResultErrorList', undefined);
}

/** The method of `SoftAssertService` to which `expect.soft` gives each error that it catches. */
export const ADD_FAILURE = 'addFailure';
/** The method behind `expect.getSoftFailures`. `assertSoftFailures` calls it too. */
export const GET_FAILURES = 'getFailures';
/** The method behind `expect.clearSoftFailures`. `assertSoftFailures` calls it before it throws. */
export const CLEAR_FAILURES = 'clearFailures';

/** The object in which expect-webdriverio keeps the failures of `expect.soft`. */
export interface SoftFailureStore {
  [ADD_FAILURE](error: unknown, matcherName: string): void;
  [GET_FAILURES](testId?: string): { error: unknown }[];
  [CLEAR_FAILURES](testId?: string): void;
}

export interface ExpectModule {
  expect: { soft: (actual: unknown) => { toBe(expected: unknown): unknown } };
  SoftAssertService?: { getInstance?(): SoftFailureStore };
}

/**
 * Returns the main file of `dependency` as WebdriverIO's package `owner` sees it. The project may
 * have another version of it, or under pnpm none.
 */
export function resolveDependencyOf(owner: string, dependency: string): string {
  const { existsSync, realpathSync } = builtin<typeof import('node:fs')>('node:fs');
  const { createRequire } = builtin<typeof import('node:module')>('node:module');
  const { join, resolve } = builtin<typeof import('node:path')>('node:path');
  // `require.resolve` cannot find the owner, because its `exports` are only for `import`.
  const manifest = [process.argv[1] ?? '.', 'package.json']
    .flatMap((file) => createRequire(resolve(file)).resolve.paths(owner) ?? [])
    .map((folder) => join(folder, owner, 'package.json'))
    .find((file) => existsSync(file));
  if (!manifest) throw unsupportedRunnerError(ADAPTER, owner);
  try {
    return createRequire(realpathSync(manifest)).resolve(dependency);
  } catch {
    throw unsupportedRunnerError(ADAPTER, dependency);
  }
}
