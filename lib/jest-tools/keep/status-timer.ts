// Lets Jest exit as soon as it has reported. Its default reporter redraws the status lines 100 ms
// after each result, and the last such timer keeps the process alive with nothing left to draw. That
// is a tenth of a run in a kept worker.

import { corePackage } from '../stock';

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Reporters = { DefaultReporter?: { prototype: Record<string, Method | undefined> } };

/** These methods of the reporter set no timer but the one that redraws. */
const REDRAWING_METHODS = ['onTestStart', 'onTestCaseResult', 'testFinished'];
let isPatched = false;

function withUnreferencedTimers(method: Method): Method {
  return function (...args) {
    const { setTimeout } = globalThis;
    const unreferenced = (callback: () => void, ms: number): unknown =>
      setTimeout(callback, ms).unref();
    Object.assign(globalThis, { setTimeout: unreferenced });
    try {
      return method.apply(this, args);
    } finally {
      Object.assign(globalThis, { setTimeout });
    }
  };
}

export function unrefStatusTimer(): void {
  const prototype = corePackage<Reporters>('@jest/reporters')?.DefaultReporter?.prototype;
  if (isPatched || !prototype) return;
  isPatched = true;
  for (const name of REDRAWING_METHODS) {
    if (prototype[name]) prototype[name] = withUnreferencedTimers(prototype[name]);
  }
}
