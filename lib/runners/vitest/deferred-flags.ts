// A test may store `expect.soft(value)` in a variable, and call a matcher on it later. The check
// must obey the `warn` or `group` around that later call. Each of Vitest's matchers begins by reading
// the chai flags `soft` and `TEST_FLAG`, so this file computes those two flags when they are read.

import type { Context } from '../../soft/context';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { PROMISE_FLAG, type SoftFlags, TEST_FLAG } from './internals';

type FlagsFor = (context: Context) => SoftFlags;

/**
 * Flags whose `soft` and `TEST_FLAG` follow the context in which they are read. Their accessors are
 * on the prototype, because defining them on each assertion would slow every passing check.
 */
export class DeferredFlags {
  // These fields use `#`, because chai would take an ordinary property for a flag.
  readonly #flagsFor: FlagsFor;
  #context: Context | undefined;
  #current: SoftFlags = {};
  #isAsync = false;

  constructor(flags: SoftFlags, flagsFor: FlagsFor) {
    this.#flagsFor = flagsFor;
    for (const key in flags)
      if (key !== 'soft' && key !== TEST_FLAG)
        (this as Record<string, unknown>)[key] = flags[key as keyof SoftFlags];
  }

  #read(): SoftFlags {
    // An async matcher reads the flags again after an await, where a browser has lost the context.
    if (this.#isAsync) return this.#current;
    this.#isAsync = PROMISE_FLAG in this;
    const context = recorder.current();
    if (context !== this.#context) this.#current = this.#flagsFor((this.#context = context));
    return this.#current;
  }

  static {
    for (const key of ['soft', TEST_FLAG] as const) {
      Object.defineProperty(this.prototype, key, {
        get(this: DeferredFlags) {
          return this.#read()[key];
        },
        set(this: DeferredFlags, value: unknown) {
          Object.defineProperty(this, key, { value, writable: true, enumerable: true });
        },
        // A modifier such as `.not` makes a new assertion, to which chai copies the flags with
        // `for...in`. That loop sees only enumerable properties.
        enumerable: true,
      });
    }
  }
}
