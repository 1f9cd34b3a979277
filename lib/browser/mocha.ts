// The entry for `import '@x/soft-assert/mocha'` in a page, which goes after Mocha's own script.

import './platform';
import { misplacedAdapterError } from '../runners/runner-access';
import { adaptMocha } from '../runners/mocha/adapter';
import { wrapFunctionOf } from '../runners/mocha/internals';
import { shared } from '../shared';
import { defaultRecorder as recorder } from '../soft/recorder';
import { snapshotValues } from '../soft/value-snapshot';
import { type AnyFunction, copySignature } from '../soft/test-function';
import { propagateContextToTimers, keepAsCandidate } from './context-propagation';
import { adapterFeatures } from './adapter-features';
import { page } from './fallback';
import { mapToSource, fetchSourceMaps } from './source-maps';

const wrappers = new WeakSet<AnyFunction>();

/**
 * Wraps a test or hook in `recorder.run`, which in a browser awaits the function's promise. There,
 * async code finds its context by looking for that `await` in its stack trace (async-context.ts).
 * Mocha itself takes the promise with `then`, which leaves nothing in the trace.
 */
function withAsyncTrace(fn: AnyFunction): AnyFunction {
  if (wrappers.has(fn)) return fn;
  const wrapper = copySignature(fn, function (this: unknown, ...args: unknown[]): unknown {
    return recorder.run(recorder.current(), () => Reflect.apply(fn, this, args));
  });
  wrappers.add(wrapper);
  return wrapper;
}

shared('mocha adapter', () => {
  if (!page.Mocha)
    throw misplacedAdapterError('mocha', "found no Mocha. Load it after Mocha's own script.");
  adaptMocha(page.Mocha, {
    bind: (callback) => callback,
    beforeRun(runnable, context) {
      keepAsCandidate(context);
      wrapFunctionOf(runnable, withAsyncTrace);
    },
    beforeReport: fetchSourceMaps,
  });
  Object.assign(adapterFeatures, { mapToSource, snapshotValues });
  propagateContextToTimers();
});

/** Mocha's root hooks, which the entry for Node exports too. A page needs none. */
export const mochaHooks = {};
