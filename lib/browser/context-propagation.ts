// What adapters do to keep a test's context where no promise leads.

import { shared } from '../shared';
import type { Context } from '../soft/context';
import { defaultRecorder as recorder } from '../soft/recorder';
import { pageContext } from './async-context';

/** For a test that ends by a callback. */
export function keepAsCandidate(context: Context): void {
  recorder.run(context, () => pageContext.addCandidate());
}

/** Has each `setTimeout` call back in the context that set it, so that it fails no later test. */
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
