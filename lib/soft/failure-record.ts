// Turns an error into the record that the accumulator stores. The record is made at the moment of
// failure, before the test can change the values that were compared.

import type { FailureRecord } from '../../binding';
import { messageOf, propertyOf } from '../errors';
import { platform } from './platform';
import { externalFramesOf } from './stack';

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
      /^(equal|strictEqual|deepEqual|deepStrictEqual)$/.test(
        String(propertyOf(error, 'operator')),
      ) &&
      !propertyOf(error, 'generatedMessage') &&
      !/\+ actual.*- expected/.test(message)
    );
  }
  // chai sets `showDiff` to false where a diff makes no sense.
  return propertyOf(error, 'showDiff') !== false;
}

/** Returns the two values as text for the report's diff, or no values when a diff adds nothing. */
function valuesForDiff(error: unknown, message: string): { actual?: string; expected?: string } {
  if (typeof error !== 'object' || error === null || !lacksDiff(error, message)) return {};
  const values = [
    propertyOf(error, 'actual'),
    propertyOf(error, 'expects' in error ? 'expects' : 'expected'),
  ];
  // Strings are compared as they are, without quotes, in two cases: they have several lines, or
  // Vitest or Storybook has added a `diff` and replaced both values with their printed forms.
  const areText =
    values.every((it) => typeof it === 'string') &&
    (values.join('').includes('\n') || ('diff' in error && 'showDiff' in error));
  try {
    const [actual, expected] = areText
      ? values
      : values.map((value) => platform.formatValue(value, 'diff'));
    const isInMessage = (text: string): boolean => !text.includes('\n') && message.includes(text);
    const both = { actual: actual as string, expected: expected as string };
    return isInMessage(both.actual) && isInMessage(both.expected) ? {} : both;
  } catch {
    return {};
  }
}

/**
 * Deno loads libraries from URLs, and has scripts of its own. Where some frames are of files, those
 * others cannot be the user's line.
 */
function withoutRemoteFrames(frames: string[]): string[] {
  if (!frames.some((frame) => frame.includes('file://'))) return frames;
  return frames.filter((frame) => !/[( ](https?|ext):/.test(frame));
}

/** What is known about a failure apart from its error. */
export interface FailureMeta {
  groups: readonly string[];
  /** Holds the stack of an async check's start, since its error's stack may have no user code. */
  startTrace?: object;
  /** The error was thrown, and ended its scope. Such a failure is shown even past `reportLimit`. */
  hard?: boolean;
}

/**
 * @param withValues False for a failure that the report only counts, to save formatting its values.
 */
export function toFailureRecord(
  error: unknown,
  meta: FailureMeta,
  withValues: boolean,
): FailureRecord {
  const message = messageOf(error);
  const name = propertyOf(error, 'name');
  return {
    name: typeof name === 'string' ? name : '',
    message,
    frames: withoutRemoteFrames([error, meta.startTrace].flatMap(externalFramesOf)).join('\n'),
    groups: [...meta.groups],
    hard: meta.hard === true,
    ...(withValues && valuesForDiff(error, message)),
  };
}
