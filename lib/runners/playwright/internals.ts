// The private parts of Playwright Test that the adapter and the fallback use. No other file names
// them. Each name was found in playwright 1.66.1, unless its comment gives other versions.

import { propertyOf } from '../../errors';

/** The main script of a worker process: the first path in 1.66.1, and the second in 1.56.1. */
export const WORKER_SCRIPT = /\/playwright\/lib\/(worker\/workerProcessEntry|common\/process)\.js$/;
/** Matches a stack frame of the code that reports each member of an error's `errors`. */
export const ERROR_PRINTER = /[\\/]node_modules[\\/]playwright[\\/]lib[\\/]worker[\\/]/;

/** The classes of what `test.skip()`, `step.skip()` and `test.abort()` throw. */
export const SKIP_ERROR_NAMES = ['TestSkipError', 'StepSkipError', 'TestAbortError'];

/** The method of `TestInfo` through which the worker runs each `Runnable` of a test. */
export const RUN_WITH_TIMEOUT = '_runWithTimeout';
/** The method of `TestInfo` that adds an error to the test, and updates the test's status. */
export const FAIL_WITH_ERROR = '_failWithError';

/** The method of `TestInfo` that begins a step inside the running one. */
export const ADD_STEP = '_addStep';
/** The map of `TestInfo` that each new step is put in, before any reporter is told of the step. */
export const STEPS_BY_ID = '_stepMap';
/** The method of a step that ends it, and reports it. */
export const COMPLETE = 'complete';
/** The field of a step's outcome that holds an error to add to the test, which then goes on. */
export const SOFT_ERROR = 'softError';
/** The field of a step's outcome that keeps the test from being retried. */
export const FORBIDS_RETRY = 'shouldNotRetryTest';
/** The field of a failed step that makes the steps around it fail too, as each of them ends. */
export const FAILS_PARENTS = 'infectParentStepsWithError';
/** The method of a step's `info` that calls the user's function of `test.step`. */
export const RUN_STEP_BODY = '_runStepBody';
/** Matches the title of a soft matcher's step, unless the user has given it a message. */
export const SOFT_STEP_TITLE = /^Expect "(poll )?soft /;

export interface StepOutcome {
  error?: unknown;
  [SOFT_ERROR]?: unknown;
  [FORBIDS_RETRY]?: boolean;
}

/** A call of `test.step`, a matcher, a hook, a fixture, or a call of Playwright's API. */
export interface Step {
  /** The public categories include `test.step` and `expect`. */
  category: string;
  title: string;
  /** The first frame is the step's location. A failed matcher's error gets all of them. */
  stack: { file: string; function?: string }[];
  boxedStack?: Step['stack'];
  info: { [RUN_STEP_BODY](...args: unknown[]): Promise<unknown> };
  [FAILS_PARENTS]?: boolean;
  [COMPLETE](outcome: StepOutcome): void;
}

/** What Playwright runs under one timeout: the body, a hook, or a fixture's set-up or teardown. */
interface Runnable {
  type: string;
  /** A time budget apart from the test's own. */
  slot?: unknown;
  fixture?: unknown;
}

/** The object that `test.info()` returns. Its members with plain names are public. */
export interface TestInfo {
  titlePath: string[];
  status: string;
  expectedStatus: string;
  retry: number;
  errors: object[];
  annotations: { type: string; description: string }[];
  attachments: { name: string; path: string; contentType: string }[];
  project: { use: { screenshot?: string | { mode: string } } };
  outputPath(fileName: string): string;
  [STEPS_BY_ID]: Map<string, Step>;
  [ADD_STEP](step: Pick<Step, 'category' | 'title'>): Step;
  [RUN_WITH_TIMEOUT](runnable: Runnable, fn: () => unknown): Promise<unknown>;
  [FAIL_WITH_ERROR](error: unknown): void;
}

/**
 * What a `Runnable` is to the adapter.
 * - `body`: the test's function, or Playwright's first step, which starts the tracing.
 * - `hook or fixture`: a `beforeEach` or `afterEach` hook, or a fixture's set-up or teardown.
 * - `artifacts`: one of two steps of Playwright's own. The first follows the body, and takes a
 *   failed test's screenshot. The second follows all teardown, and saves the test's trace.
 * - `outside test`: anything else, such as `beforeAll`, `afterAll` or the worker's teardown.
 */
type RunnableKind = 'body' | 'hook or fixture' | 'artifacts' | 'outside test';

export function kindOf({ type, fixture, slot }: Runnable): RunnableKind {
  if (type === 'beforeEach' || type === 'afterEach') return 'hook or fixture';
  if (type !== 'test') return 'outside test';
  if (fixture) return 'hook or fixture';
  return slot ? 'artifacts' : 'body';
}

/**
 * Returns the path of the `playwright/test` that belongs to a worker's script. That is the running
 * copy, whichever package the tests import it through.
 */
export const testEntryOf = (workerScript: string): string =>
  workerScript.replace(/(?<=[\\/])lib[\\/]\w+[\\/]\w+\.js$/, 'test.js');

/** A `require` that resolves from the result of `testEntryOf`. */
export type Load = (id: string) => unknown;

/**
 * The method of the client's connection through which each command goes to the browser's driver.
 */
export const SEND_COMMAND = 'sendMessageToServer';

interface Connection {
  [SEND_COMMAND]?(target: object, ...rest: unknown[]): Promise<unknown>;
}

export interface Page {
  screenshot(options: object): Promise<Buffer>;
  _wrapApiCall?<T>(fn: () => Promise<T>, options: { internal: boolean }): Promise<T>;
}

/** Playwright's own async context. A matcher runs in a zone that holds the matcher's step. */
interface Zone {
  run?(fn: () => unknown): unknown;
  data?(key: string): unknown;
}

/** Returns the root of Playwright's client, which all browser types share. */
const clientOf = (load: Load): { _connection?: object; _allPages?(): Page[] } | undefined =>
  (load('./test.js') as { chromium?: { _playwright?: object } }).chromium?._playwright;

export const openPages = (load: Load): Page[] => clientOf(load)?._allPages?.() ?? [];

export function connectionPrototype(load: Load): Connection | undefined {
  const connection = clientOf(load)?._connection;
  return connection && (Object.getPrototypeOf(connection) as Connection);
}

/**
 * Whether a command to this object can change or close a page. The answer to a route or a dialog is
 * not among those, because a screenshot may need it.
 */
export const isOfPage = (target: object): boolean =>
  /^(Page|Frame|ElementHandle|JSHandle|Browser|BrowserContext|CDPSession)$/.test(
    String(propertyOf(target, '_type')),
  );

/** Calls `fn` so that its commands get no step, and are not in the trace. */
export const asInternalCall = <T>(page: Page, fn: () => Promise<T>): Promise<T> =>
  page._wrapApiCall?.(fn, { internal: true }) ?? fn();

export function zonePrototype(load: Load): Zone | undefined {
  try {
    const core = load('playwright-core/lib/coreBundle') as {
      utils: { currentZone(): Zone };
    };
    return Object.getPrototypeOf(core.utils.currentZone()) as Zone;
  } catch {
    return undefined;
  }
}

export const stepOf = (zone: Zone): unknown => zone.data?.('stepZone');

/** A message between a worker process and its parent. The inner `method` names the event. */
export interface WorkerMessage {
  method?: string;
  params?: { method?: string };
}

/** A test group is the batch of tests that Playwright gives a worker at one time. */
export const isGroupStart = ({ params }: WorkerMessage): boolean =>
  params?.method === 'runTestGroup';
export const isGroupEnd = ({ params }: WorkerMessage): boolean => params?.method === 'done';
export const isTestStart = ({ params }: WorkerMessage): boolean => params?.method === 'testBegin';
export const isTestEnd = ({ params }: WorkerMessage): boolean => params?.method === 'testEnd';

/** Returns a message that makes the parent fail the run with an error that belongs to no test. */
export function runErrorMessage({ message, stack }: Error): object {
  const event = { method: 'teardownErrors', params: { fatalErrors: [{ message, stack }] } };
  return { method: '__dispatch__', params: event };
}

/** The code in a worker that has the names of the messages which the fallback reads and sends. */
export const WORKER_CODE = [
  'async runTestGroup(',
  'dispatchEvent("done"',
  'dispatchEvent("teardownErrors"',
  'payload = { fatalErrors:',
  'response = { method, params }',
  '{ method: "__dispatch__", params: response }',
];
