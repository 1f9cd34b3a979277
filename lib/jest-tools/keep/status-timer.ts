// Lets Jest exit as soon as it has printed its summary. After each result, and once a second, Jest's
// default reporter sets a 100 ms timer to redraw its progress lines. The last such timer keeps the
// process alive with nothing left to draw, which adds about a tenth to a short run in a kept worker.

import { propertyOf } from '../../errors';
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

/** The reporter's private `_status` has a clock, which calls `_tick` once a second. */
function patchClock(reporter: unknown): void {
  const status = propertyOf(reporter, '_status') as { _tick?: Method } | undefined;
  if (status?._tick && !Object.hasOwn(status, '_tick'))
    status._tick = withUnreferencedTimers(status._tick);
}

export function unrefStatusTimer(): void {
  const prototype = corePackage<Reporters>('@jest/reporters')?.DefaultReporter?.prototype;
  if (isPatched || !prototype) return;
  isPatched = true;
  for (const name of REDRAWING_METHODS) {
    const method = prototype[name];
    if (!method) continue;
    prototype[name] = withUnreferencedTimers(function (...args) {
      patchClock(this);
      return method.apply(this, args);
    });
  }
}
