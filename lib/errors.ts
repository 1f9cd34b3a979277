// Creates this package's errors, and reads errors that others have thrown. It also runs in
// browsers.

/** An error that callers can recognise by `code`. docs/errors.md lists the codes. */
export type CodedError = Error & { code: string };

/** A soft failure on its way to another process or thread. */
export interface Failure {
  error: unknown;
  /** The names of the `group` calls around the failed check, outermost first. */
  groups: string[];
  /** Set if the error was thrown, and ended its item of `each`. */
  hard?: boolean;
}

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

/** Returns a TypeError that names what is wrong, and what is allowed. */
export function mustBe(code: string, name: string, allowed: string, got: string): CodedError {
  return codedError(code, `${name} must be ${allowed}, got ${got}`, undefined, TypeError);
}

/**
 * Reads a property of any thrown value. Returns undefined if the value is null or its getter
 * throws.
 */
export function propertyOf(thrown: unknown, key: PropertyKey): unknown {
  try {
    return (thrown as Record<PropertyKey, unknown> | null | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/** Returns the message of any thrown value, and never throws. */
export function messageOf(thrown: unknown): string {
  const message = propertyOf(thrown, 'message');
  try {
    return typeof message === 'string' ? message : String(thrown);
  } catch {
    return tagOf(thrown);
  }
}

/** Returns a text such as `[object Array]`. Asking a revoked Proxy for that text throws. */
function tagOf(value: unknown): string {
  try {
    return Object.prototype.toString.call(value);
  } catch {
    return '[object Object]';
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    typeof (value as Partial<PromiseLike<unknown>> | null)?.then === 'function'
  );
}
