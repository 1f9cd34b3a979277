// Replaces Bun's `test` and `it` with stand-ins that wrap each test's body. Bun has no hook between
// a body's end and its verdict, which `test.failing` and the order of the errors depend on.

import { shared } from '../../shared';
import type { AnyFunction } from '../../soft/test-function';
import { MODIFIER_METHODS, MODIFIERS, type TestModule } from './internals';

type WrapBody = (body: AnyFunction) => AnyFunction;

/** Bun may load the adapter again for each file, and keep its own modules. */
const standIns = shared('bun test functions', () => new WeakSet<AnyFunction>());

function standInFor(test: AnyFunction, wrapBody: WrapBody): AnyFunction {
  if (standIns.has(test)) return test;
  const standIn = new Proxy(test, {
    apply(_test, self, args: unknown[]): unknown {
      const index = args.findLastIndex((it) => typeof it === 'function');
      if (index >= 0) args[index] = wrapBody(args[index] as AnyFunction);
      // Bun takes the top stack frame for the test's location. JavaScriptCore drops the frame of a
      // function that ends in a tail call, so this call must stay one.
      return Reflect.apply(test, self, args);
    },
    get(_test, key): unknown {
      const member: unknown = Reflect.get(test, key);
      if (typeof member !== 'function') return member;
      if (MODIFIERS.has(key)) return standInFor(member, wrapBody);
      if (MODIFIER_METHODS.has(key)) {
        return (...args: unknown[]) =>
          standInFor(Reflect.apply(member, test, args) as AnyFunction, wrapBody);
      }
      // The tests of `test.extend` are not wrapped, because Bun reads their fixtures from the real
      // source text of the body. Such a method refuses a proxy as its `this`.
      return key in Function.prototype || 'each' in member ? member : member.bind(test);
    },
  });
  standIns.add(standIn);
  return standIn;
}

/** Makes the `test` and `it` of the module `id` pass each body through `wrapBody`. */
export function wrapTestBodies(id: string, module: TestModule, wrapBody: WrapBody): void {
  const { test, it } = module;
  module.test = standInFor(test, wrapBody);
  module.it = it === test ? module.test : standInFor(it, wrapBody);
  // An earlier preload may have imported the module. Only a mock changes the bindings of an import.
  module.mock.module(id, () => module);
}
