// Turns an error into the text that the accumulator stores. That is done at the moment of failure,
// before the test can change the values that were compared.

import type { Accumulator, FailureDetails } from '../../binding';
import { messageOf, propertyOf } from '../errors';
import type { Callers } from './callers';
import { plainMessageOf } from './labels';
import { nestedErrorsOf } from './nested-errors';
import { platform } from './platform';
import { framesForReport } from './stack';
import { isObject } from './value-tests';

/** A string in `actual` or `expected` is cut to this many characters before its diff is made. */
const MAX_TEXT_LENGTH = 1_000_000;

/** What is known about a failure apart from its error. */
export interface FailureMeta {
  groups: readonly string[];
  /** Holds the stack of an async check's start, since its error's stack may have no user code. */
  startTrace?: object;
  callers?: Callers;
  /** The error was thrown, and ended its scope or its item of `each`. */
  hard?: boolean;
}

function textOf(holder: unknown, key: string): string {
  const value = propertyOf(holder, key);
  return typeof value === 'string' ? value : '';
}

/** Whether the error holds two values that should have been equal, and its message has no diff. */
function lacksDiff(error: object, message: string): boolean {
  // uvu calls the expected value `expects`, and puts its diff in `details`, not in the message.
  if ('expects' in error) return Boolean(propertyOf(error, 'details'));
  // An error with a `matcherResult` comes from a Jest matcher, whose message has a diff already.
  if (!('actual' in error && 'expected' in error) || propertyOf(error, 'matcherResult'))
    return false;
  // node:assert shows the values itself, unless a message from the user has replaced its own.
  if (propertyOf(error, 'code') === 'ERR_ASSERTION') {
    return (
      /^(equal|strictEqual|deepEqual|deepStrictEqual)$/.test(textOf(error, 'operator')) &&
      !propertyOf(error, 'generatedMessage') &&
      !/\+ actual.*- expected/.test(message)
    );
  }
  // chai sets `showDiff` to false where a diff makes no sense.
  return propertyOf(error, 'showDiff') !== false;
}

/** Whether the message has `text` on one line, and not only as part of a longer word or number. */
function isQuotedIn(message: string, text: string): boolean {
  if (text.includes('\n')) return false;
  const parts = message.split(text, 100);
  return parts.some((part, i) => i > 0 && !/^\w/.test(part) && !/\w/.test(parts[i - 1]!.slice(-1)));
}

/**
 * Returns the two values as text for the report's diff, or no values when a diff adds nothing. It
 * throws if a getter or trap of the error, or of a value, does.
 */
function valuesForDiff(error: object, message: string): { actual?: string; expected?: string } {
  if (!lacksDiff(error, message)) return {};
  const values = ['actual', 'expects' in error ? 'expects' : 'expected'].map((key) => {
    const value: unknown = Reflect.get(error, key);
    return typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : value;
  });
  // Strings are compared as they are, without quotes, in two cases: they have several lines, or
  // Vitest or Storybook has added a `diff` and replaced both values with their printed forms.
  const areText =
    values.every((it) => typeof it === 'string') &&
    (values.some((it) => it.includes('\n')) || ('diff' in error && 'showDiff' in error));
  const [actual, expected] = areText
    ? values
    : values.map((it) => platform.formatValue(it, 'diff'));
  const both = { actual: actual as string, expected: expected as string };
  return isQuotedIn(message, both.actual) && isQuotedIn(message, both.expected) ? {} : both;
}

/** Returns an error's name, code and message. A cause may be any other value too. */
function describe(error: unknown): string {
  if (!textOf(error, 'stack')) return platform.formatValue(error, 'full');
  const [name, code, message] = [textOf(error, 'name'), textOf(error, 'code'), messageOf(error)];
  const heading = code && !message.includes(code) ? `${name} [${code}]` : name;
  return [heading, message].filter(Boolean).join(': ');
}

function detailsOf(error: unknown, message: string): FailureDetails {
  const nested = nestedErrorsOf(error).map((it) => ({
    depth: it.depth,
    text: `${it.relation}: ${describe(it.error)}`,
    frames: framesForReport(it.error),
  }));
  try {
    return { nested, ...(isObject(error) && valuesForDiff(error, message)) };
  } catch {
    return { nested };
  }
}

/** Gives the accumulator a failure, and returns whether its report may show that failure. */
export function recordIn(accumulator: Accumulator, error: unknown, meta: FailureMeta): boolean {
  const { groups, startTrace, callers, hard = false } = meta;
  const message = plainMessageOf(error);
  const matcher = textOf(propertyOf(error, 'matcherResult'), 'name') || textOf(error, 'operator');
  const own = framesForReport(error) + (startTrace ? `\n${framesForReport(startTrace)}` : '');
  const frames = callers?.appendTo(own) ?? own;
  const name = textOf(error, 'name');
  const mayBeShown = accumulator.record(name, matcher, frames, hard, message, groups as string[]);
  if (mayBeShown) accumulator.addDetails(detailsOf(error, message));
  return mayBeShown;
}
