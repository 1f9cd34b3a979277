// What the report needs to know of an error, read at the moment of failure.

import type { FailureRecord } from '../../binding';
import { messageOf, propertyOf } from '../errors';
import { platform } from './platform';
import { externalFramesOf } from './stack';

/** Whether the error has two values that should have been equal, and does not compare them. */
function lacksDiff(error: object, message: string): boolean {
  // uvu keeps its diff beside the message.
  if ('expects' in error) return Boolean(propertyOf(error, 'details'));
  if (!('actual' in error && 'expected' in error) || propertyOf(error, 'matcherResult'))
    return false;
  if (propertyOf(error, 'code') === 'ERR_ASSERTION') {
    return (
      /^(equal|strictEqual|deepEqual|deepStrictEqual)$/.test(
        String(propertyOf(error, 'operator')),
      ) &&
      !propertyOf(error, 'generatedMessage') &&
      !/\+ actual.*- expected/.test(message)
    );
  }
  return propertyOf(error, 'showDiff') !== false;
}

function valuesForDiff(error: unknown, message: string): { actual?: string; expected?: string } {
  if (typeof error !== 'object' || error === null || !lacksDiff(error, message)) return {};
  const values = [
    propertyOf(error, 'actual'),
    propertyOf(error, 'expects' in error ? 'expects' : 'expected'),
  ];
  // Where Vitest or Storybook has added a diff, it has put the printed values in their place.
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

export interface FailureMeta {
  groups: readonly string[];
  /** The stack where an async check began, since its error may have no frame of the user's. */
  startTrace?: object;
  hard?: boolean;
}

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
    frames: [error, meta.startTrace].flatMap(externalFramesOf).join('\n'),
    groups: [...meta.groups],
    hard: meta.hard === true,
    ...(withValues && valuesForDiff(error, message)),
  };
}
