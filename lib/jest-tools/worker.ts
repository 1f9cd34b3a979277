// The module that the runner's workers load. It delegates to Jest's own worker module
// (testWorker.js in jest-runner), after setting up the caches that last from one test file to the
// next.

import Module = require('node:module');
import { join } from 'node:path';
import { keeperHooks } from '../keeper-hooks';
import { takePatch, watchNodeModules } from './keep/node-patches';
import { forgetRun, trackRunCaches } from './keep/run-caches';
import type { Options } from './options/reader';
import { reportCircusEvents } from './progress/circus-events';
import type { OwnEvent } from './progress/events';
import { enableReuse } from './reuse/runtime';
import { setRuntimeListener } from './runtime-hook';
import { isJest29, type ProjectConfig, stockPackage } from './stock';

interface SetupData {
  serializableResolvers: { config: ProjectConfig }[];
}

/** The exports of Jest's own worker module. */
interface StockWorker {
  setup(data: SetupData): unknown;
  worker(job: unknown): Promise<unknown>;
}

/** Both functions exist from Node 22.10 on. */
const { enableCompileCache, flushCompileCache } = Module as {
  enableCompileCache?(directory: string): unknown;
  flushCompileCache?(): void;
};

let stockPath: string;
let stock: StockWorker;
/** This is the function that Jest sends its own events with, so all events keep their order. */
let send: (event: OwnEvent) => void;
let isCaching = false;
/** Undefined unless this worker may be kept for the next run. */
const keeper = keeperHooks();

/**
 * @param path The path of Jest's own worker module.
 * @param allReuseCode Whether every project of the run reuses code.
 */
export function setup(path: string, data: SetupData, allReuseCode: boolean): unknown {
  for (const { config } of data.serializableResolvers) keeper?.addProject(config.rootDir);
  const { cache, cacheDirectory } = data.serializableResolvers[0]?.config ?? {};
  // Node's compile cache speeds up the modules that each worker loads once, outside the tests'
  // contexts: Jest itself, jsdom and Babel. Cached code can make V8's coverage less precise.
  if (
    flushCompileCache &&
    cache &&
    cacheDirectory &&
    allReuseCode &&
    !process.env.NODE_V8_COVERAGE
  ) {
    enableCompileCache!(join(cacheDirectory, 'soft-assert-code'));
    isCaching = true;
  }
  stockPath = path;
  stock = require(path) as StockWorker;
  send = stockPackage<{ messageParent: typeof send }>(path, 'jest-worker').messageParent;
  return stock.setup(data);
}

export function teardown(): void {
  if (!keeper) return;
  const patched = takePatch();
  if (patched) keeper.refuseKeeping(`a test has replaced ${patched}, and has not put it back`);
  else forgetRun(stockPath);
}

/** Runs one test file. If this were `async`, it would add a stack frame to every failure. */
export function worker(
  job: { globalConfig: object },
  { fileTimeout, reuseCode }: Options,
): Promise<unknown> {
  send(['soft-assert:file-start']);
  setRuntimeListener(stockPath, (runtime) => {
    if (keeper) {
      trackRunCaches(runtime);
      watchNodeModules();
    }
    if (reuseCode) enableReuse(runtime);
    if (fileTimeout) reportCircusEvents(runtime, isJest29(job.globalConfig), send);
  });
  // Call Jest's worker from a promise callback, so that this function is not in the stack of an
  // error that it throws before its first `await`. Jest hides only its own stack frames.
  const result = Promise.resolve(job).then(stock.worker.bind(stock));
  // Flush after each file. Otherwise Node writes the cache only as the worker exits, and the grace
  // period for exiting is short.
  return isCaching ? result.finally(flushCompileCache) : result;
}
