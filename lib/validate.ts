// Errors for bad arguments and options, which show the value that was given.

import type { InspectOptions } from 'node:util';
import { builtin } from './builtin';
import { type CodedError, mustBe } from './errors';

/** Makes `inspect` print a value on one short line. */
export const BRIEF: InspectOptions = { depth: 0, maxStringLength: 80, breakLength: Infinity };

/**
 * Hides the user and password of a URL. Error messages show the value that was refused, and that
 * may be a Redis URL that was given for the wrong option.
 */
export function withoutPasswords(value: string): string {
  return value
    .replace(/(rediss?:\/*|:\/\/(?=[^/]*@)).*@/is, '$1***@')
    .replace(/(password=)[^&]*/gi, '$1***');
}

/** Returns a TypeError that says "`name` must be `allowed`, got `value`". */
export function invalid(code: string, name: string, allowed: string, value: unknown): CodedError {
  const { inspect } = builtin<typeof import('node:util')>('node:util');
  return mustBe(
    code,
    name,
    allowed,
    inspect(typeof value === 'string' ? withoutPasswords(value) : value, BRIEF),
  );
}

export function invalidArgument(name: string, allowed: string, value: unknown): CodedError {
  return invalid('ERR_INVALID_ARGUMENT', name, allowed, value);
}

/** Whether the value can hold options or functions by name, which null and an array cannot. */
export function isRecord(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Throws unless the option is a time limit, or is left out. */
export function checkTimeout(name: string, ms: unknown): asserts ms is number | undefined {
  if (ms === undefined || (typeof ms === 'number' && ms > 0)) return;
  throw invalid('ERR_INVALID_OPTION', name, 'a number of milliseconds above 0', ms);
}
