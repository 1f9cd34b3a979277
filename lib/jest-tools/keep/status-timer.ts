// Lets Jest exit as soon as it has printed its summary. After each result, Jest's default reporter
// sets a 100 ms timer to redraw its progress lines. The last such timer keeps the process alive with
// nothing left to draw, which adds about a tenth to a short run in a kept worker.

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
