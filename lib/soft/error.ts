// The error that holds several soft failures. failure-list.ts makes it, and users catch it.

import { propertyOf } from '../errors';
import { platform } from './platform';
import type { RecordedError } from './types';

/** One failure, as data. */
export interface FailureData {
  name: string;
  message: string;
  /** The labels of the groups around it, outermost first. */
  groups: string[];
  /** A diff of the two values, if the message has none. */
  diff: string | null;
  /** The user's call site, or null if the stack shows none. */
  file: string | null;
  line: number | null;
  column: number | null;
  /** The error was thrown, and ended its scope or its item of `each`. */
  hard: boolean;
  /** The compared values, or their printed form if JSON cannot hold them or they are very large. */
  actual?: unknown;
  expected?: unknown;
}

/** A larger value is given in its printed form. An object counts once for each path to it. */
const MAX_JSON_PROPERTIES = 100_000;
/** A string or key counts as one more property for each this many characters. */
const CHARACTERS_PER_PROPERTY = 100;

/** Returns a JSON copy of the value, or its printed form if JSON cannot hold it. */
function asData(value: unknown): unknown {
  let budget = MAX_JSON_PROPERTIES;
  const count = (key: string, part: unknown): unknown => {
    const length = key.length + (typeof part === 'string' ? part.length : 0);
    budget -= Math.floor(length / CHARACTERS_PER_PROPERTY);
    // `JSON.stringify` would list all keys of a typed array before it came to the first item.
    const isTooLarge = ArrayBuffer.isView(part) && part.byteLength > budget;
    if (isTooLarge || --budget < 0) throw new RangeError('The value is too large to copy');
    return part;
  };
  try {
    if (ArrayBuffer.isView(value)) count('', value);
    return JSON.parse(JSON.stringify(value, count)) as unknown;
  } catch {
    return platform.formatValue(value, 'full');
  }
}

const BRAND = Symbol.for('@x/soft-assert/SoftAssertionError');

/** Several failures as one error. Its message starts with `Total failures are: N`. */
export class SoftAssertionError extends Error {
  /** The original errors, in the order they happened. */
  declare readonly errors: RecordedError[];
  /** The same list, for `toJSON`, because the user may replace `errors`. */
  readonly #errors: unknown[];
  /** Returns the `FailureData` of each error as JSON, without `actual` and `expected`. */
  readonly #json: () => string[];

  /** Also true for an error from another copy of this package, as after `jest.resetModules()`. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  /** @internal */
  constructor(report: string, errors: unknown[], json: () => string[]) {
    super(report);
    this.#errors = errors;
    this.#json = json;
    Object.defineProperty(this, 'errors', { value: errors, writable: true, configurable: true });
    platform.hideErrorsFromPrinters?.(this);
  }

  /** The report as data, with every failure, however many the message shows. */
  toJSON(): { name: string; message: string; stack?: string; errors: FailureData[] } {
    const errors = this.#json().map((json) => JSON.parse(json) as FailureData);
    errors.forEach((failure, index) => {
      const error = this.#errors[index];
      // Jest keeps the compared values in `matcherResult`, and other libraries on the error itself.
      const source = propertyOf(error, 'matcherResult') ?? error;
      for (const key of ['actual', 'expected'] as const) {
        const value = propertyOf(source, key);
        if (value !== undefined) failure[key] = asData(value);
      }
    });
    return { name: this.name, message: this.message, stack: this.stack, errors };
  }
}

Object.defineProperties(SoftAssertionError.prototype, {
  name: { value: 'SoftAssertionError', writable: true, configurable: true },
  [BRAND]: { value: true },
});
