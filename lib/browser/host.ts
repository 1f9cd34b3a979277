// Loading this gives soft assertions their surroundings in a browser.

import { shared } from '../shared';
import { useHost } from '../soft/host';
import { PlainAccumulator } from '../soft/plain-accumulator';
import { safetyNet } from '../soft/safety-net';
import { pageContext } from './async-context';
import { extras } from './extras';
import { guard } from './fail-run';
import { isOwnFrame } from './own-frames';
import { print } from './print';
import { deadline, nextTurn } from './timers';

const failRun = shared('guard', () => guard(safetyNet));

useHost({
  asyncContext: () => pageContext,
  deadline,
  nextTurn,
  accumulator: (limit) => new PlainAccumulator(limit, extras.original),
  show: console.warn.bind(console, '%s'),
  showsColour: () => false,
  rememberValues: (error) => extras.rememberValues?.(error),
  print,
  isOwnFrame,
  hideOwnFrames: () => extras.hideOwnFrames?.(),
  isPromise: (value) => value instanceof Promise,
  failRun,
});

// So that a runner's net knows when the running file ends.
failRun();

export {};
