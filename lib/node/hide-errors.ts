// The message of a `SoftAssertionError` already reports all its `errors`, and the printers of Node,
// Jest and Playwright would show each of them again. This file hides `errors` from those printers,
// which it recognises by their stack frames. All other code still sees the property.

import { ERROR_PRINTER as JEST_PRINTER } from '../runners/jest/internals';
import { ERROR_PRINTER as PLAYWRIGHT_PRINTER } from '../runners/playwright/internals';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
/**
 * Node prints an uncaught exception with `util/inspect`, and ignores the `INSPECT` method when it
 * does. node:test sends a failed test's error to its reporters through `error_serdes`. A `Worker` of
 * node:worker_threads sends its uncaught error in the same way, so that copy has no `errors` either.
 */
const NODE_PRINTER = /node:internal\/(error_serdes|util\/inspect)/;
const PRINTERS = [NODE_PRINTER, JEST_PRINTER, PLAYWRIGHT_PRINTER];

/** Whether the direct caller of `fn`, which must be running, is one of the `PRINTERS`. */
function isCalledByPrinter(fn: () => unknown): boolean {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, fn);
  const callerFrame = String(trace.stack).split('\n', 2)[1] ?? '';
  return PRINTERS.some((printer) => printer.test(callerFrame));
}

/** Makes `util.inspect` show only the stack, which holds the report, and none of the properties. */
function inspect(this: Error): string {
  return this.stack ?? this.message;
}

export function hideErrorsFromPrinters(error: Error & { errors: unknown }): void {
  let { errors } = error;
  const get = (): unknown => (isCalledByPrinter(get) ? undefined : errors);
  const set = (value: unknown): void => void (errors = value);
  Object.defineProperties(error, {
    errors: { get, set },
    [INSPECT]: { value: inspect, writable: true, configurable: true },
  });
}
