// The value that a failed soft check returns, so that the rest of its chain can run without effect.

import { shared } from '../shared';

const toText = (): string => '[failed soft assertion]';

/**
 * A proxy can be called with `new` only if its target can, which rules out an arrow function. Binding
 * removes `prototype`, a property that the proxy could not hide.
 */
const createTarget = (): (() => void) => function () {}.bind(undefined);

/**
 * Reading a property of this value, or calling it, returns the value itself. So after the failure
 * in `expect(x).to.have.property('a').that.equals(1)`, the rest neither throws nor fails again.
 */
export const INERT: unknown = shared(
  'inert',
  () =>
    new Proxy(createTarget(), {
      get(_target, key) {
        if (key === Symbol.toPrimitive || key === 'toJSON') return toText;
        // The value is not a thenable, so that a sync check stays sync and `await` returns.
        return key === 'then' || typeof key === 'symbol' ? undefined : INERT;
      },
      set: () => true,
      apply: () => INERT,
      construct: () => INERT as object,
    }),
);
