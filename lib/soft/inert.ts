// The value that a failed soft check returns, so that the rest of its chain can run without effect.

import { shared } from '../shared';

const toText = (): string => '[failed soft assertion]';

const inertValues = shared('inert values', () => new WeakSet<object>());

/**
 * A proxy can be called with `new` only if its target can, which rules out an arrow function. Binding
 * removes `prototype`, a property that the proxy could not hide.
 */
const createTarget = (): (() => void) => function () {}.bind(undefined);

/**
 * Reading a property of the result, or calling it, returns the result itself. So after the failure
 * in `expect(x).to.have.property('a').that.equals(1)`, the rest neither throws nor fails again.
 *
 * @param listening If given, `await` waits for it. `'then' in` the result is still false, so that
 *   `softly` and the like stay sync.
 */
export function createInert(listening?: Promise<void>): unknown {
  const then = listening?.then.bind(listening);
  const inert: object = new Proxy(createTarget(), {
    get(_target, key) {
      if (key === Symbol.toPrimitive || key === 'toJSON') return toText;
      if (key === 'then') return then;
      return typeof key === 'symbol' ? undefined : inert;
    },
    set: () => true,
    apply: () => inert,
    construct: () => inert,
  });
  inertValues.add(inert);
  return inert;
}

/** The usual result of a failed check, which has no `onFailure` listener to wait for. */
export const INERT: unknown = shared('inert', () => createInert());

export const isInert = (value: unknown): boolean => inertValues.has(value as object);
