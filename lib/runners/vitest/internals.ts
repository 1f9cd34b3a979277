// The private parts of Vitest that the adapter and the fallback use. No other file names them.
// Each name was found in 3.2.7, 4.1.12 and 5.1.2, unless its comment gives other versions.
// The interfaces below describe Vitest's objects, with both the public and the private members that
// we use. Other files reach a private member only through a constant or a function of this file.

/** The class names of the errors that `context.skip()` throws. */
export const SKIP_ERROR_NAMES = ['PendingError'];

/**
 * Matches a stack frame of a function with which Vitest wraps each test and hook in a new promise.
 * 3.2.7 has only `runWithTimeout`.
 */
export const TIMEOUT_WRAPPER = /\brunWith(Timeout|Cancel)\b/;

/** The field of a result that says that the test has called `context.skip()`. */
export const IS_SKIPPED = 'pending';
/** The field of a test that lists the callbacks of `onTestFinished`. */
export const FINISHED_CALLBACKS = 'onFinished';
/** The field of the worker's state that holds the running file, suite or test. */
export const CURRENT_TASK = 'current';

/** The method of an assertion that sets chai's flags. `expect.soft` sets `soft` with it. */
export const SET_FLAGS = 'withContext';
/** The flag that holds the test to which an assertion reports a soft failure. */
export const TEST_FLAG = 'vitest-test';
/** The flag that `resolves` and `rejects` set on an assertion. */
export const PROMISE_FLAG = 'promise';
/** The method of the runner that adds `expect` to a test's context. */
export const CREATE_CONTEXT = 'extendTaskContext';

export interface SoftFlags {
  soft?: boolean;
  [TEST_FLAG]?: Task;
}

/** What `expect()` returns. */
export interface Assertion {
  __flags?: SoftFlags;
  [SET_FLAGS](this: Assertion, flags: SoftFlags): unknown;
  toSatisfy(predicate: () => boolean): void;
}

/**
 * Returns undefined for an assertion that was made outside any test. The `in` comes first, because
 * chai throws when an unknown property is read.
 */
export const testOf = (assertion: Assertion): Task | undefined =>
  '__flags' in assertion ? assertion.__flags?.[TEST_FLAG] : undefined;

/**
 * Replaces the object in which chai stores an assertion's flags. Call it only after `testOf` has
 * returned a test for the assertion, which shows that the object exists.
 */
export function replaceFlags(assertion: Assertion, replace: (flags: SoftFlags) => object): void {
  assertion.__flags = replace(assertion.__flags!);
}

/** An error in the form that reporters get. It has a copy of each property of the original. */
export interface SerializedError {
  name?: string;
  message: string;
  stack?: string;
}

export interface Result {
  state: string;
  errors?: object[];
  /** Vitest sets a file's duration right after its final state. */
  duration?: number;
  [IS_SKIPPED]?: boolean;
}

/** A file, a suite or a test. */
export interface Task {
  id: string;
  type: string;
  name: string;
  mode: string;
  file?: Task;
  suite?: Task;
  tasks?: Task[];
  result?: Result;
  concurrent?: boolean;
  fails?: boolean;
  context?: TestContext;
  retry?: number | { count?: number; condition?: unknown };
  /** The async matchers that are running. */
  promises?: Promise<unknown>[];
  [FINISHED_CALLBACKS]?: ((context: unknown) => unknown)[];
}

export interface TestContext {
  task: Task;
  expect?(actual: unknown): Assertion;
  annotate?(message: string, type: string): PromiseLike<unknown>;
  onTestFinished(fn: () => unknown, timeout?: number): void;
}

/** The object that runs the tests of a file. Vitest calls each of these methods that exists. */
export interface Runner {
  /** Runs the test's body, instead of Vitest calling the test's function itself. */
  runTask?(test: Task): unknown;
  /** Runs after the test's body, and before its `afterEach` hooks. */
  onTaskFinished?(test: Task): unknown;
  [CREATE_CONTEXT]?(context: object): object;
}

interface WorkerState {
  [CURRENT_TASK]?: Task;
  /** `diffOptions` is `_diffOptions` in 5.1.2. `runner` is the user's option of that name. */
  config?: { diffOptions?: object; _diffOptions?: object; runner?: string };
  onFilterStackTrace?(stack: string): string;
  rpc: { onUnhandledError(error: object, type: string): unknown };
}

const globals = globalThis as {
  __vitest_worker__?: WorkerState;
  __vitest_browser_runner__?: { runner?: Runner };
};

/** Returns undefined outside Vitest. A worker that runs several files has a new state for each. */
export const workerState = (): WorkerState | undefined => globals.__vitest_worker__;

export const currentTask = (): Task | undefined => workerState()?.[CURRENT_TASK];

/** Returns the user's option `diff`, as Vitest has loaded it. */
export function configuredDiffOptions(): object | undefined {
  const config = workerState()?.config;
  return config?._diffOptions ?? config?.diffOptions;
}

/** Whether the user has replaced Vitest's runner, whose methods may then never be called. */
export const hasCustomRunner = (): boolean => Boolean(workerState()?.config?.runner);

/** Returns the runner of browser mode, or undefined anywhere else. */
export const browserRunner = (): Runner | undefined => globals.__vitest_browser_runner__?.runner;

/** Applies Vitest's source maps to a stack, and drops the stack frames of Vitest itself. */
export const mapStack = (stack: string): string | undefined =>
  workerState()?.onFilterStackTrace?.(stack);

/** Fails the run with an error that belongs to no file. Vitest shows `heading` above the error. */
export function reportUnhandledError(error: object, heading: string): unknown {
  return workerState()!.rpc.onUnhandledError(error, heading);
}

/** Holds the snapshots of one test file. It is `SnapshotState` of @vitest/snapshot. */
export type SnapshotState = Record<string, unknown>;

/**
 * The methods of a `SnapshotState` that compare a snapshot and may write it. Each takes an object
 * with a `testId`. 3.2.7 has only `match`.
 */
export const SNAPSHOT_COMPARERS = ['match', 'processDomainSnapshot'];
/** The members of a `SnapshotState` that `withoutWrites` and its caller need. */
const SNAPSHOT_MEMBERS = [
  'match',
  '_addSnapshot',
  '_inlineSnapshots',
  '_inlineSnapshotStacks',
  '_added',
  '_updated',
];

/** Returns the running file's snapshots, or undefined if they are not as this file describes. */
export function snapshotState(): SnapshotState | undefined {
  const expect = Reflect.get(globalThis, Symbol.for('expect-global')) as
    { getState?(): { snapshotState?: SnapshotState } } | undefined;
  const state = expect?.getState?.().snapshotState;
  return state && SNAPSHOT_MEMBERS.every((key) => key in state) ? state : undefined;
}

/**
 * Returns a view of `state` that compares snapshots and marks them as used, but neither writes them
 * nor counts them as written. It has its own lists of inline snapshots, because Vitest fails a test
 * whose value differs from that of an earlier test at the same line.
 */
export function withoutWrites(state: SnapshotState): SnapshotState {
  const uncounted = { increment() {} };
  return Object.assign(Object.create(state) as SnapshotState, {
    _addSnapshot() {},
    _inlineSnapshots: [],
    _inlineSnapshotStacks: [],
    _added: uncounted,
    _updated: uncounted,
  });
}
