// What a worker of the runner loads: Jest's own worker module, with code kept between its files.

import Module = require('node:module');
import { join } from 'node:path';
import { type ProjectConfig, shouldReuseCode } from './options';
import { installReuse } from './reuse/runtime';

interface SetupData {
  serializableResolvers: { config: ProjectConfig }[];
}

interface StockWorker {
  setup(data: SetupData): unknown;
  worker(job: unknown): Promise<unknown>;
}

/** From Node 22.10 on. */
const { enableCompileCache, flushCompileCache } = Module as {
  enableCompileCache?(directory: string): unknown;
  flushCompileCache?(): void;
};

let stock: StockWorker;
let isCaching = false;

/** @param path Of Jest's own module. */
export function setup(path: string, data: SetupData): unknown {
  const configs = data.serializableResolvers.map(({ config }) => config);
  const { cache, cacheDirectory } = configs[0] ?? {};
  // For what is loaded once in each worker, outside the tests' contexts: Jest itself, jsdom, Babel.
  if (
    flushCompileCache &&
    cache &&
    cacheDirectory &&
    configs.every(shouldReuseCode) &&
    !process.env.NODE_V8_COVERAGE
  ) {
    enableCompileCache!(join(cacheDirectory, 'soft-assert-code'));
    isCaching = true;
  }
  stock = require(path) as StockWorker;
  installReuse(path, shouldReuseCode);
  return stock.setup(data);
}

/** Not `async`, which would put a frame of ours in every failure's stack. */
export function worker(job: unknown): Promise<unknown> {
  // Otherwise Node writes the cache as the worker exits, for which there is little time.
  return isCaching ? stock.worker(job).finally(flushCompileCache) : stock.worker(job);
}
