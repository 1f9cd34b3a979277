import { shared } from '../shared';

const toText = (): string => '[failed soft assertion]';

/** What a failed link returns. Whatever the chain does next gives this again, and nothing else. */
export const INERT: unknown = shared(
  'inert',
  () =>
    new Proxy(toText.bind(undefined), {
      get(_target, key) {
        if (key === Symbol.toPrimitive || key === 'toJSON') return toText;
        // Not thenable, so that a sync check stays sync and `await` returns.
        return key === 'then' || typeof key === 'symbol' ? undefined : INERT;
      },
      set: () => true,
      apply: () => INERT,
      construct: () => INERT as object,
    }),
);
