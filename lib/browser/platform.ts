// The `Platform` of soft assertions in a browser. Loading this file installs it.

import { isSkipSignal } from '../runners/skip-signal';
import { shared } from '../shared';
import { setPlatform } from '../soft/platform';
import { PlainAccumulator } from '../soft/plain-accumulator';
import { unreported } from '../soft/unreported-failures';
import { pageContext } from './async-context';
import { adapterFeatures } from './adapter-features';
import { createFallback } from './fallback';
import { isOwnFrame } from './own-frames';
import { formatValue } from './format-value';
import { startTimer, nextTurn } from './timers';

const updateFallback = shared('fallback', () => createFallback(unreported));

setPlatform({
  createAsyncContext: () => pageContext,
  startTimer,
  nextTurn,
  createAccumulator: (limit) => new PlainAccumulator(limit, adapterFeatures.mapToSource),
  printMessage: console.warn.bind(console, '%s'),
  usesColour: () => false,
  snapshotValues: (error) => adapterFeatures.snapshotValues?.(error),
  formatValue,
  isOwnFrame,
  hideOwnFrames: () => adapterFeatures.hideOwnFrames?.(),
  isPromise: (value) => value instanceof Promise,
  updateFallback,
  isSkipSignal,
});

// The first call lets the runner's fallback hook into the end of the running file.
updateFallback();

export {};
