// Loading this gives soft assertions their surroundings in a browser.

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

// So that a runner's net knows when the running file ends.
updateFallback();

export {};
