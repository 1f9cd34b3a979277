// Tells a failed assertion from any other error. By shape: the error may be from another realm, or
// from another copy of its library.

import { propertyOf } from '../errors';

const CLASS_NAME = /AssertionError|^JestExtendError$|^ExpectError$/;
/** How Jest starts the message for a matcher that was given the wrong kind of value. */
// eslint-disable-next-line no-control-regex
const MISUSE = /^[^\n]*\n\n(\x1b\[1m)?Matcher error(\x1b\[22m)?: /;

export function isAssertionError(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  if (propertyOf(error, 'matcherResult') || propertyOf(error, 'code') === 'ERR_ASSERTION') {
    return true;
  }
  const names = [propertyOf(error, 'name'), propertyOf(propertyOf(error, 'constructor'), 'name')];
  if (names.some((name) => typeof name === 'string' && CLASS_NAME.test(name))) {
    return !MISUSE.test(String(propertyOf(error, 'message')));
  }
  // Vitest's snapshot mismatches are plain errors.
  return propertyOf(error, 'showDiff') === true || propertyOf(error, 'diffOptions') !== undefined;
}
