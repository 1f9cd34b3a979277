/** An error that callers can recognise by `code`. docs/errors.md lists the codes. */
export type CodedError = Error & { code: string };

export function codedError(
  code: string,
  message: string,
  options?: ErrorOptions,
  Class: ErrorConstructor = Error,
): CodedError {
  const error = Object.assign(new Class(message, options), { code });
  Error.captureStackTrace(error, codedError);
  return error;
}

/** A TypeError that names what is wrong, and what is allowed. */
export function invalid(code: string, name: string, allowed: string, value: unknown): CodedError {
  const { inspect } = require('node:util') as typeof import('node:util');
  const got = inspect(value, { depth: 0, maxStringLength: 80, breakLength: Infinity });
  return codedError(code, `${name} must be ${allowed}, got ${got}`, undefined, TypeError);
}

export function invalidArgument(name: string, allowed: string, value: unknown): CodedError {
  return invalid('ERR_INVALID_ARGUMENT', name, allowed, value);
}

/** Reads a property of anything that may have been thrown. */
export function propertyOf(thrown: unknown, key: string): unknown {
  try {
    return (thrown as Record<string, unknown> | null | undefined)?.[key];
  } catch {
    return undefined;
  }
}

export function messageOf(thrown: unknown): string {
  const message = propertyOf(thrown, 'message');
  try {
    return typeof message === 'string' ? message : String(thrown);
  } catch {
    return Object.prototype.toString.call(thrown);
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    typeof (value as Partial<PromiseLike<unknown>> | null)?.then === 'function'
  );
}
