// `import '@x/soft-assert/mocha'`, after Mocha's own script

import './host';
import { misplaced } from '../runners/internals';
import { adaptMocha } from '../runners/mocha/adapter';
import { shared } from '../shared';
import { defaultRecorder as recorder } from '../soft/recorder';
import { rememberValues } from '../soft/memory';
import { type AnyFunction, like } from '../soft/test-function';
import { followTimers, hold } from './carry';
import { extras } from './extras';
import { page } from './fail-run';
import { original, readMaps } from './source-maps';

const traced = new WeakSet<AnyFunction>();

/** Mocha does not await a test's promise, so its async stack would not show whose it is. */
function trace(fn: AnyFunction): AnyFunction {
  if (traced.has(fn)) return fn;
  const wrapper = like(fn, function (this: unknown, ...args: unknown[]): unknown {
    return recorder.run(recorder.current(), () => Reflect.apply(fn, this, args));
  });
  traced.add(wrapper);
  return wrapper;
}

shared('mocha adapter', () => {
  if (!page.Mocha) throw misplaced('mocha', "found no Mocha. Load it after Mocha's own script.");
  adaptMocha(page.Mocha, {
    bind: (callback) => callback,
    beforeRun(runnable, context) {
      hold(context);
      runnable.fn &&= trace(runnable.fn);
    },
    beforeReport: readMaps,
  });
  Object.assign(extras, { original, rememberValues });
  followTimers();
});

/** Mocha's root hooks. A page needs none. */
export const mochaHooks = {};
