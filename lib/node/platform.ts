// The `Platform` of soft assertions on Node. Loading this file installs it. Everything that
// recording needs is captured here at load time, before a test can mock it.

import { builtin, distPrefix } from '../builtin';
import { messageOf, propertyOf } from '../errors';
import { native } from '../native';
import { deno } from '../runners/deno/internals';
import { showReportOnce } from '../runners/deno/printed-errors';
import { deferSkip } from '../runners/node-test/skip';
import { isWorker as isPlaywrightWorker } from '../runners/playwright/fallback';
import { isSkipSignal } from '../runners/skip-signal';
import { shared } from '../shared';
import { type Platform, setPlatform } from '../soft/platform';
import { snapshotValues } from '../soft/value-snapshot';
import { PlainAccumulator } from '../soft/plain-accumulator';
import { unreported } from '../soft/unreported-failures';
import { deadline, setImmediate } from '../timers';
import { createFallback } from './fallback';
import { formatValue } from './format-value';
import { hideErrorsFromPrinters } from './hide-errors';
import { readCachedStack } from './stack-cache';
import { fixAssertOkMessage } from './assert-ok-message';

const { AsyncLocalStorage, executionAsyncId, executionAsyncResource } =
  builtin<typeof import('node:async_hooks')>('node:async_hooks');
const { types } = builtin<typeof import('node:util')>('node:util');
const { fileURLToPath, pathToFileURL } = builtin<typeof import('node:url')>('node:url');

/** A stack frame of an ES module has a URL in place of a path. */
const distUrl = pathToFileURL(distPrefix).href;
const OWN_FRAME_MARKS = [distPrefix, distUrl, 'AsyncLocalStorage.run ('];

function toPath(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    return url;
  }
}

function isInIoOrIntervalCallback(): boolean {
  // Id 1 is the main script. A promise's callback has id 0 while Node is not tracking promises.
  if (executionAsyncId() <= 1) return false;
  const resource = executionAsyncResource();
  // These fields are private to Node. `_idleTimeout` marks a timer, `_repeat` is set on an
  // interval, and `_onImmediate` marks an immediate.
  if ('_idleTimeout' in resource) return Boolean(propertyOf(resource, '_repeat'));
  return !types.isPromise(resource) && !('_onImmediate' in resource);
}

/** Returns the addon's accumulator and printer, or those in JavaScript if the addon cannot load. */
function findReporting(): Pick<Platform, 'createAccumulator' | 'printMessage'> {
  try {
    const { Accumulator, writeToStderr } = native();
    return {
      createAccumulator: (limit) => new Accumulator(limit),
      printMessage: (text) => writeToStderr(`\n${text}\n`),
    };
  } catch (error) {
    const printMessage = console.error.bind(console, '\n%s');
    let hasWarned = false;
    const createAccumulator = (limit: number): PlainAccumulator => {
      if (!hasWarned) printMessage(`Soft failures are shown without colour. ${messageOf(error)}`);
      hasWarned = true;
      return new PlainAccumulator(limit);
    };
    return { createAccumulator, printMessage };
  }
}

function usesColour(): boolean {
  // Under Deno, reading TERM needs a permission.
  const { NO_COLOR, FORCE_COLOR } = process.env;
  const TERM = deno ? undefined : process.env.TERM;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !/^(0|false)$/.test(FORCE_COLOR);
  return process.stdout?.isTTY === true && process.stderr?.isTTY === true && TERM !== 'dumb';
}

/** The `Error.prepareStackTrace` that `hideOwnFrames` set last, so that it is not wrapped again. */
let installedFormatter: typeof Error.prepareStackTrace | undefined;

function hideOwnFrames(): void {
  const { runInThisContext } = builtin<typeof import('node:vm')>('node:vm');
  // In a sandbox that has no `prepareStackTrace` of its own, Node uses that of the main realm.
  const format =
    Error.prepareStackTrace ?? (runInThisContext('Error') as ErrorConstructor).prepareStackTrace;
  if (typeof format !== 'function' || format === installedFormatter) return;
  Error.prepareStackTrace = installedFormatter = (error, frames) =>
    format(
      error,
      frames.filter((frame) => !frame.getFileName()?.startsWith(distPrefix)),
    ) as unknown;
}

const { updateFallback, isRunnerKnown } = shared('fallback', () => createFallback(unreported));

setPlatform({
  createAsyncContext: () => new AsyncLocalStorage(),
  isInIoOrIntervalCallback,
  startTimer: deadline,
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  // All copies of the package must use one accumulator class, because their lists get merged.
  ...shared('reporting', findReporting),
  usesColour,
  snapshotValues,
  formatValue,
  // Bun and Deno format stacks in ways of their own.
  readCachedStack: deno || process.versions.bun ? undefined : readCachedStack,
  toPath,
  fixAssertOkMessage,
  isOwnFrame: (frame) => OWN_FRAME_MARKS.some((mark) => frame.includes(mark)),
  hideOwnFrames,
  hideErrorsFromPrinters: (error) => {
    hideErrorsFromPrinters(error);
    if (deno) showReportOnce(error);
  },
  isPromise: types.isPromise,
  isProxy: types.isProxy,
  updateFallback,
  isSkipSignal,
  deferSkip,
  onSoftReplaced: () => {
    if (isPlaywrightWorker) require('../runners/playwright/adapter');
  },
  mayBeUnderUnknownRunner: !isRunnerKnown,
});

// The first call lets the runner's fallback hook into the end of the running file.
updateFallback();
