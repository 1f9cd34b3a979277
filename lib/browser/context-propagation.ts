// Helpers with which adapters in a browser keep a test's context for callbacks, which no chain of
// awaited promises connects to the test. async-context.ts explains how contexts are found.

import { shared } from '../shared';
import type { Context } from '../soft/context';
import { defaultRecorder as recorder } from '../soft/recorder';
import { pageContext } from './async-context';

/**
 * Makes `context` available for guesses until its scope closes. A test that ends by calling `done`
 * needs this, because it returns no promise that would keep its context available.
 */
export function keepAsCandidate(context: Context): void {
  recorder.run(context, () => pageContext.addCandidate());
}

/**
 * Wraps `setTimeout` so that each callback runs in the context that set the timer. A failure in a
 * callback then cannot be given to a later test.
 */
export function propagateContextToTimers(): void {
  shared('timers wrapped', () => {
    globalThis.setTimeout = new Proxy(setTimeout, {
      apply(target, self, [callback, ...rest]: unknown[]) {
        const contexts = pageContext.getStore() ?? new Map();
        function inContext(this: unknown, ...args: unknown[]): unknown {
          const call = (): unknown => Reflect.apply(callback as () => void, this, args);
          return pageContext.run(contexts, call, { isCandidate: false });
        }
        const handler = typeof callback === 'function' ? inContext : callback;
        return Reflect.apply(target, self, [handler, ...rest]) as unknown;
      },
    });
  });
}
