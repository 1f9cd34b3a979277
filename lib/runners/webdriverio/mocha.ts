// Sets up the adapter for Mocha in a worker of WebdriverIO, on the Mocha that WebdriverIO uses.

import { AsyncResource } from 'node:async_hooks';
import { shared } from '../../shared';
import type { AnyFunction } from '../../soft/test-function';
import { adaptMocha } from '../mocha/adapter';
import { kindOf, type Mocha, type Runnable, type Runner } from '../mocha/internals';
import { assertHasMembers } from '../runner-access';
import { ADAPTER, HOOK_TITLE, resolveDependencyOf } from './internals';
import { wrapTestDefiner } from './mocha-test';

type Emitter = Pick<Runner, 'emit'>;
type MochaWithSuite = Mocha & { Suite: { prototype: Emitter } };

/** The globals that define a test, in the interfaces of Mocha that WebdriverIO supports. */
const TEST_DEFINERS = ['it', 'specify', 'test'];

/**
 * Mocha defines its globals anew on the `pre-require` event of each file, and WebdriverIO wraps
 * them there. Wrapping them after that puts our code closest to the user's function.
 */
function wrapGlobalsOfEachFile(suitePrototype: Emitter): void {
  const { emit } = suitePrototype;
  const globals = globalThis as unknown as Record<string, AnyFunction>;
  suitePrototype.emit = function (event, ...args) {
    if (event !== 'pre-require') return emit.call(this, event, ...args);
    const before = TEST_DEFINERS.map((name) => globals[name]);
    const result = emit.call(this, event, ...args);
    for (const name of TEST_DEFINERS.filter((name, i) => globals[name] !== before[i]))
      globals[name] = wrapTestDefiner(globals[name]!);
    return result;
  };
}

/**
 * WebdriverIO's reporters take both `fail` and `hook end` for the end of the hook that started
 * last, and a second end replaces the errors of the first. Mocha sends both after a soft failure,
 * and no start for the failures at the end of the run. This gives each end a start of its own.
 */
function pairHookEvents(runnerPrototype: Emitter): void {
  const { emit } = runnerPrototype;
  let openHook: unknown;
  runnerPrototype.emit = function (event, ...args) {
    const hook = args[0] as Runnable & { title: string };
    if (event === 'hook') openHook = hook;
    if (event === 'hook end' || (event === 'fail' && kindOf(hook) === 'hook')) {
      const isOpen = hook === openHook;
      openHook = undefined;
      if (!isOpen && event === 'hook end') return true;
      if (!HOOK_TITLE.test(hook.title)) hook.title = `"after all" hook: ${hook.title}`;
      if (!isOpen) emit.call(this, 'hook', hook);
    }
    return emit.call(this, event, ...args);
  };
}

export function setUpMocha(): void {
  const loaded = require(resolveDependencyOf('@wdio/mocha-framework', 'mocha')) as object;
  const mocha = ('default' in loaded ? loaded.default : loaded) as MochaWithSuite;
  assertHasMembers(ADAPTER, mocha, ['Suite', 'Runner']);
  // The name is that of lib/node/mocha.ts, so that Mocha is adapted once even if both are set up.
  shared('mocha adapter', () => {
    adaptMocha(mocha, { bind: (callback) => AsyncResource.bind(callback) });
    return mocha as Mocha;
  });
  pairHookEvents(mocha.Runner.prototype);
  wrapGlobalsOfEachFile(mocha.Suite.prototype);
}
