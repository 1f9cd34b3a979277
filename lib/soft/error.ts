// The error that holds several soft failures. failure-list.ts makes it, and users catch it.

import { propertyOf } from '../errors';
import { platform } from './platform';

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
  /** The error was thrown, and ended its scope. */
  hard: boolean;
  /** The compared values, or their printed form if JSON cannot hold them. */
  actual?: unknown;
  expected?: unknown;
}

/** Returns a JSON copy of the value, or its printed form if JSON cannot hold it. */
function asData(value: unknown): unknown {
  try {
    return JSON.parse(JSON.stringify(value)) as unknown;
  } catch {
    return platform.formatValue(value, 'full');
  }
}

const BRAND = Symbol.for('@x/soft-assert/SoftAssertionError');

/** Several failures as one error. Its message starts with `Total failures are: N`. */
export class SoftAssertionError extends Error {
  /** The original errors, in the order they happened. */
  declare readonly errors: Error[];
  /** The same list, for `toJSON`, because the user may replace `errors`. */
  readonly #errors: unknown[];
  /** Returns the `FailureData` of each error as a JSON array, without `actual` and `expected`. */
  readonly #json: () => string;

  /** Also true for an error from another copy of this package, as after `jest.resetModules()`. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  /** @internal */
  constructor(report: string, errors: unknown[], json: () => string) {
    super(report);
    this.#errors = errors;
    this.#json = json;
    Object.defineProperty(this, 'errors', { value: errors, writable: true, configurable: true });
    platform.hideErrorsFromPrinters?.(this);
  }

  /** The report as data, with every failure, however many the message shows. */
  toJSON(): { name: string; message: string; stack?: string; errors: FailureData[] } {
    const errors = JSON.parse(this.#json()) as FailureData[];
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
