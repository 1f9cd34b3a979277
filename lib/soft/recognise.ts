// Tells a failed assertion from any other error. It goes by the error's shape and not by
// `instanceof`, because the error may come from another realm, or another copy of its library.

import { propertyOf } from '../errors';
import { shared } from '../shared';
import { createMarker } from './marker';

const CLASS_NAME =
  /AssertionError|^(JestExtend|Expect|Assert|Expectation|TestingLibraryElement|Unreachable)Error$/;
/**
 * Matches the message of a plain error with which a matcher rejects a missing value, or one of the
 * wrong type. The first form is Jest's and jest-dom's, and the others are Vitest's.
 */
const MATCHER_USAGE_MESSAGE =
  // eslint-disable-next-line no-control-regex
  /^(\x1b\[\d+m)*expect\(|^(actual|received) value must be |^\.to\w+\(\) expects to receive /;
/** supertest throws plain errors, whose stack is two stacks joined by a line of four dashes. */
const SUPERTEST_STACK = /\n----\n[^]*[\\/]supertest[\\/]lib[\\/]/;
/**
 * Bun's matchers throw plain errors, whose message may be the user's own. Their first stack frame
 * is that of the native matcher.
 */
const BUN_MATCHER_STACK = /^(?:(?! {4}at ).*\n)+ {4}at to[A-Z]\w* \((unknown|native[:\d]*)\)/;

const recorded = shared('recorded errors', createMarker);

/** Notes that a check has recorded this error, which from now on counts as an assertion failure. */
export function markRecorded(error: unknown): void {
  if (typeof error === 'object' && error !== null) recorded.add(error);
}

export function wasRecorded(error: unknown): boolean {
  return recorded.has(error as object);
}

const fromOwnChecks = shared("errors of runners' own checks", () => new WeakSet<object>());

/**
 * Notes that one of the runner's own soft checks has made this error. Without an adapter the runner
 * would list it, so `reportLimit` does not hide it from that list.
 */
export function markFromOwnCheck(error: unknown): void {
  if (typeof error === 'object' && error !== null) fromOwnChecks.add(error);
}

export const isFromOwnCheck = (error: unknown): boolean => fromOwnChecks.has(error as object);

/** Returns the error's `name` and the name of its class, leaving out any that is not a string. */
export function errorNamesOf(error: unknown): string[] {
  const names = [propertyOf(error, 'name'), propertyOf(propertyOf(error, 'constructor'), 'name')];
  return names.filter((name) => typeof name === 'string');
}

export function isAssertionError(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  const get = (key: string): unknown => propertyOf(error, key);
  const matches = (key: string, pattern: RegExp): boolean =>
    typeof get(key) === 'string' && pattern.test(get(key) as string);
  if (
    get('name') === 'Error' &&
    [SUPERTEST_STACK, BUN_MATCHER_STACK].some((it) => matches('stack', it))
  )
    return true;
  return (
    get('code') === 'ERR_ASSERTION' ||
    Boolean(get('matcherResult')) ||
    errorNamesOf(error).some((name) => CLASS_NAME.test(name)) ||
    wasRecorded(error) ||
    // Jasmine's `throwUnless` sets `matcherName`.
    typeof get('matcherName') === 'string' ||
    // `showDiff` is chai's and Mocha's convention for an error that compares two values.
    get('showDiff') === true ||
    // Vitest's snapshot mismatches are plain errors with `diffOptions`.
    get('diffOptions') !== undefined ||
    matches('message', MATCHER_USAGE_MESSAGE)
  );
}
