// Loading this gives soft assertions their surroundings on Node.

import { AsyncLocalStorage } from 'node:async_hooks';
import { dirname, sep } from 'node:path';
import { inspect, type InspectOptions, types } from 'node:util';
import { native } from '../native';
import { circusState } from '../runners/jest/circus';
import { failJestFile } from '../runners/jest/net';
import { failVitestFile } from '../runners/vitest/net';
import { useHost } from '../soft/host';
import { deadline, setImmediate } from '../timers';
import { BRIEF } from '../validate';
import { failProcess } from './exit-net';

const ownFiles = dirname(__dirname) + sep;

const STYLES: Record<'diff' | 'full' | 'brief', InspectOptions> = {
  diff: { compact: false, sorted: true, depth: 10, maxArrayLength: 1000, maxStringLength: 10_000 },
  full: {},
  brief: BRIEF,
};

function showsColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !/^(0|false)$/.test(FORCE_COLOR);
  return process.stdout?.isTTY === true && process.stderr?.isTTY === true && TERM !== 'dumb';
}

let hider: typeof Error.prepareStackTrace | undefined;

function hideOwnFrames(): void {
  const { runInThisContext } = require('node:vm') as typeof import('node:vm');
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

useHost({
  asyncContext: () => new AsyncLocalStorage(),
  deadline,
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  accumulator: (limit) => new (native().Accumulator)(limit),
  showsColour,
  print: (value, style) => inspect(value, STYLES[style]),
  ownFiles,
  hideOwnFrames,
  isPromise: types.isPromise,
  isProxy: types.isProxy,
  failRun(net) {
    if (failJestFile(net) || failVitestFile(net)) return;
    failProcess(net, circusState()?.parentProcess ?? process);
  },
});
