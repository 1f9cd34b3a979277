// Checks the arguments of `new Worker()`, and fills in the defaults.

import { totalmem } from 'node:os';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BUNDLED_ADVICE, isBundled } from '../builtin';
import { codedError } from '../errors';
import { checkTimeout, invalid, invalidArgument, isRecord, withoutPasswords } from '../validate';
import { native } from '../native';
import { packageOf } from '../package-of';
import { warnOnce } from '../warn-once';
import type { InspectMode } from '../worker/protocol';
import { defaultSize } from './default-size';
import type { Keeping } from './keep/keeping';
import { KEEP_WARM_RULES, KEEP_WARM_VARIABLE } from './keep/options';
import { warnOfNearMisses } from './option-warnings/near-misses';
import { warnOfNoEffect } from './option-warnings/no-effect';
import type { AcceptedFarmOptions, WorkerFarmOptions, WorkerPoolOptions } from './types';

export type Settings = WorkerFarmOptions &
  WorkerPoolOptions & {
    path: string;
    minWorkers: number;
    concurrency: number;
    /** `workerGracefulExitTimeout`, or its default. */
    gracePeriodMs: number;
    /**
     * The `JEST_WORKER_ID` of the first process, if not 1. A remote host sets it, so that each of
     * its farms has a different one.
     */
    firstWorkerId?: number;
    /** Set if the variable `SOFT_ASSERT_INSPECT` asks for debuggers. */
    inspect: InspectMode | undefined;
    /** Set if the workers may be kept. */
    keeping: Keeping | undefined;
  };

/** What an option may be: in words for the error message, and as a test. */
type Rule = [allowed: string, test: (value: never) => boolean];

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isAmount = (value: unknown): boolean => typeof value === 'number' && value >= 0;
const isCount = (n: number): boolean => isAmount(n) && Math.floor(n) === n;
const isStrings = (value: unknown): boolean =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

// This is a function because it reads a constant of the addon, which must not load with this file.
// `taskTimeout` and `setupTimeout` have no rule here, because `checkTimeout` checks them.
const rules = (): Record<Exclude<keyof WorkerFarmOptions, `${'task' | 'setup'}Timeout`>, Rule> => ({
  captureCallStacks: ['a boolean', (value) => typeof value === 'boolean'],
  computeWorkerKey: ['a function', isFunction],
  concurrency: ['an integer of 1 or more', (n: number) => isCount(n) && n >= 1],
  enableWorkerThreads: ['a boolean', (value) => typeof value === 'boolean'],
  exposedMethods: ['an array of strings', isStrings],
  forkOptions: ['an object', isRecord],
  idleMemoryLimit: ['a number of bytes, a fraction of all memory up to 1, or 0', isAmount],
  maxRetries: ['an integer of 0 or more', isCount],
  maxQueue: ['an integer of 0 or more', isCount],
  minWorkers: ['an integer from 0 to numWorkers', isCount],
  idleTimeout: ['a number of milliseconds, 0 or more', isAmount],
  ...KEEP_WARM_RULES,
  numWorkers: [
    `an integer from 1 to ${native().MAX_WORKERS}`,
    (n: number) => Number.isInteger(n) && n >= 1 && n <= native().MAX_WORKERS,
  ],
  parent: ['an object with functions', isRecord],
  resourceLimits: ['an object', isRecord],
  setupArgs: ['an array', Array.isArray],
  taskQueue: [
    'an object with enqueue() and dequeue()',
    (queue: Record<string, unknown>) => isFunction(queue.enqueue) && isFunction(queue.dequeue),
  ],
  unref: ['a boolean', (value) => typeof value === 'boolean'],
  WorkerPool: ['a class', isFunction],
  workerGracefulExitTimeout: ['a number of milliseconds, 0 or more', isAmount],
  workerSchedulingPolicy: [
    "'round-robin' or 'in-order'",
    (value) => value === 'round-robin' || value === 'in-order',
  ],
});

const FORK_RULES: Record<string, Rule> = {
  // The symbol is `SHARE_ENV`, of node:worker_threads.
  env: ['an object', (value) => isRecord(value) || typeof value === 'symbol'],
  execArgv: ['an array of strings', isStrings],
  execPath: ['a string', (value) => typeof value === 'string'],
  serialization: ["'json' or 'advanced'", (value) => value === 'json' || value === 'advanced'],
  stdio: [
    "'pipe', 'inherit', 'ignore', 'overlapped' or an array",
    (value) => Array.isArray(value) || /^(pipe|inherit|ignore|overlapped)$/.test(String(value)),
  ],
};

/** Throws for the first option that breaks its rule. `null` and `undefined` mean the default. */
function check(options: object, table: Record<string, Rule>, prefix = ''): void {
  for (const [name, [allowed, test]] of Object.entries(table)) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && value !== null && !test(value as never)) {
      throw invalid('ERR_INVALID_OPTION', prefix + name, allowed, value);
    }
  }
}

function resolvePath(workerPath: string | URL): string {
  const path: unknown = typeof workerPath === 'string' ? workerPath : workerPath?.href;
  if (typeof path !== 'string') {
    throw invalidArgument("'workerPath'", 'an absolute path or a file URL', workerPath);
  }
  if (path.startsWith('file:')) return fileURLToPath(path);
  if (isAbsolute(path)) return path;
  const message = `'workerPath' must be absolute, got '${withoutPasswords(path)}'`;
  throw codedError('ERR_INVALID_ARGUMENT', message, undefined, TypeError);
}

/** Leaves out what is `null` or `undefined`, which would replace a default when it is spread. */
function withoutUnset<T extends object>(options: T): T {
  const entries = Object.entries(options);
  const set = entries.filter(([, value]) => value !== undefined && value !== null);
  return set.length === entries.length ? options : (Object.fromEntries(set) as T);
}

export function resolveSettings(
  workerPath: string | URL,
  given?: AcceptedFarmOptions | null,
): Settings {
  const path = resolvePath(workerPath);
  if (!isRecord(given ?? {})) throw invalidArgument('options', 'an object', given);
  const options = withoutUnset({ ...given }) as WorkerFarmOptions;
  check(options, rules());
  // A bundle can still find the binary's own package in node_modules, but not the workers' scripts.
  if (!options.WorkerPool && isBundled()) {
    const message = `@x/soft-assert cannot start workers. ${BUNDLED_ADVICE}`;
    throw codedError('ERR_NATIVE_BINARY_MISSING', message);
  }
  checkTimeout('taskTimeout', options.taskTimeout);
  checkTimeout('setupTimeout', options.setupTimeout);
  const forkOptions = withoutUnset(options.forkOptions ?? {});
  check(forkOptions, FORK_RULES, 'forkOptions.');
  const finite = (value?: number): number | undefined =>
    Number.isFinite(value) ? value : undefined;
  const idleTimeout = finite(options.idleTimeout);
  const numWorkers =
    options.numWorkers ??
    Math.min(Math.max(defaultSize(), finite(options.minWorkers) ?? 0), native().MAX_WORKERS);
  const minWorkers = options.minWorkers ?? (idleTimeout === undefined ? numWorkers : 0);
  if (minWorkers > numWorkers) {
    throw invalid(
      'ERR_INVALID_OPTION',
      'minWorkers',
      `at most numWorkers (${numWorkers})`,
      minWorkers,
    );
  }
  const settings: Settings = {
    ...options,
    // The option may be Infinity, and the addon takes a 32-bit number.
    concurrency: Math.min(options.concurrency ?? 1, 2 ** 32 - 1),
    // This is not a public option, so a value in `options` is dropped.
    firstWorkerId: undefined,
    gracePeriodMs: options.workerGracefulExitTimeout ?? 500,
    idleTimeout,
    inspect: inspectMode(),
    keeping: undefined,
    // The addon takes a 32-bit number, and a larger limit is as good as none.
    maxQueue: options.maxQueue! < 2 ** 32 ? options.maxQueue : undefined,
    minWorkers,
    taskTimeout: finite(options.taskTimeout),
    path,
    enableWorkerThreads: options.enableWorkerThreads ?? false,
    forkOptions: expectsJson(path, options)
      ? { ...forkOptions, serialization: 'json' }
      : forkOptions,
    maxRetries: options.maxRetries ?? 3,
    numWorkers,
    resourceLimits: options.resourceLimits ?? {},
    setupArgs: options.setupArgs ?? [],
  };
  warnOfNearMisses('farm', options);
  // A pool of the user's decides for itself what the options for its workers mean.
  if (!settings.WorkerPool) {
    warnOfNearMisses('forkOptions', forkOptions);
    warnOfNearMisses('resourceLimits', forkOptions.resourceLimits ?? settings.resourceLimits);
    warnOfNoEffect(settings);
  }
  if (!(settings.keepWarm ?? process.env[KEEP_WARM_VARIABLE])) return settings;
  return (require('./keep/settings') as typeof import('./keep/settings')).withKeeping(settings);
}

function inspectMode(): InspectMode | undefined {
  const text = process.env.SOFT_ASSERT_INSPECT;
  if (text === 'wait') return 'wait';
  if (text === '1' || text === 'true') return 'open';
  if (text && text !== '0' && text !== 'false')
    warnOnce(`SOFT_ASSERT_INSPECT has no effect: it must be 1 or wait, got '${text}'`);
  return undefined;
}

/**
 * Until version 28, jest-worker sent values to processes as JSON. A package that depends on such a
 * version, and is given this package through an override, may send functions and rely on `toJSON`.
 */
function expectsJson(path: string, options: WorkerFarmOptions): boolean {
  if (options.enableWorkerThreads || options.forkOptions?.serialization) return false;
  if (!/[\\/]node_modules[\\/]/.test(path)) return false;
  const range = packageOf(path)?.dependencies?.['jest-worker'];
  return typeof range === 'string' && /^[~^]?2[0-7](\.[\w.-]+)?$/.test(range);
}

/** As in jest-worker, an `idleMemoryLimit` of up to 1 is a fraction of all memory. */
export function memoryLimitInBytes(limit: number | undefined): number | undefined {
  if (limit === Infinity) return undefined;
  if (!limit || limit > 1) return limit;
  return Math.floor(limit * totalMemory());
}

/** Returns the bytes of memory that the machine has, or the container if that has a limit. */
export function totalMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}
