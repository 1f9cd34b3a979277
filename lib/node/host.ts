// Loading this gives soft assertions their surroundings on Node. All that recording needs is got
// hold of now, before a test can mock it.

import type { InspectOptions } from 'node:util';
import { builtin, ownFiles } from '../builtin';
import { messageOf, propertyOf } from '../errors';
import { native } from '../native';
import { holdSkip } from '../runners/node-test/skip';
import { isWorker as isPlaywrightWorker } from '../runners/playwright/net';
import { shared } from '../shared';
import { type Host, useHost } from '../soft/host';
import { rememberValues } from '../soft/memory';
import { PlainAccumulator } from '../soft/plain-accumulator';
import { safetyNet } from '../soft/safety-net';
import { deadline, setImmediate } from '../timers';
import { BRIEF } from '../validate';
import { guard } from './fail-run';
import { hideErrors } from './hide-errors';
import { requote } from './requote';

const { AsyncLocalStorage, executionAsyncId, executionAsyncResource } =
  builtin<typeof import('node:async_hooks')>('node:async_hooks');
const { inspect, types } = builtin<typeof import('node:util')>('node:util');

const STYLES: Record<'diff' | 'full' | 'brief', InspectOptions> = {
  diff: { compact: false, sorted: true, depth: 10, maxArrayLength: 1000, maxStringLength: 10_000 },
  full: {},
  brief: BRIEF,
};

function isInListener(): boolean {
  // Where Node does not follow promises, their callbacks have no id.
  if (executionAsyncId() <= 1) return false;
  const resource = executionAsyncResource();
  if ('_idleTimeout' in resource) return Boolean(propertyOf(resource, '_repeat'));
  return !types.isPromise(resource) && !('_onImmediate' in resource);
}

/** With the addon or without. */
function findReporting(): Pick<Host, 'accumulator' | 'show'> {
  try {
    const { Accumulator, show } = native();
    return { accumulator: (limit) => new Accumulator(limit), show: (text) => show(`\n${text}\n`) };
  } catch (error) {
    const show = console.error.bind(console, '\n%s');
    let isSaid = false;
    const accumulator = (limit: number): PlainAccumulator => {
      if (!isSaid) show(`Soft failures are shown without colour. ${messageOf(error)}`);
      isSaid = true;
      return new PlainAccumulator(limit);
    };
    return { accumulator, show };
  }
}

function showsColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !/^(0|false)$/.test(FORCE_COLOR);
  return process.stdout?.isTTY === true && process.stderr?.isTTY === true && TERM !== 'dumb';
}

let hider: typeof Error.prepareStackTrace | undefined;

function hideOwnFrames(): void {
  const { runInThisContext } = builtin<typeof import('node:vm')>('node:vm');
  // In a sandbox that has no formatter, Node uses the main realm's.
  const format =
    Error.prepareStackTrace ?? (runInThisContext('Error') as ErrorConstructor).prepareStackTrace;
  if (typeof format !== 'function' || format === hider) return;
  Error.prepareStackTrace = hider = (error, frames) =>
    format(
      error,
      frames.filter((frame) => !frame.getFileName()?.startsWith(ownFiles)),
    ) as unknown;
}

const failRun = shared('guard', () => guard(safetyNet));

useHost({
  asyncContext: () => new AsyncLocalStorage(),
  isInListener,
  deadline,
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  // One kind for all copies of the package, whose batches are merged.
  ...shared('reporting', findReporting),
  showsColour,
  rememberValues,
  print: (value, style) => inspect(value, STYLES[style]),
  requote,
  isOwnFrame: (frame) => frame.includes(ownFiles) || frame.includes('AsyncLocalStorage.run ('),
  hideOwnFrames,
  hideErrors,
  isPromise: types.isPromise,
  isProxy: types.isProxy,
  failRun,
  holdSkip,
  replacedSoft: () => void (isPlaywrightWorker && require('../runners/playwright/adapter')),
});

// So that a runner's net knows when the running file ends.
failRun();
