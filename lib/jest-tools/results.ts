// Adapts a test file's result or error to what Jest expects, before the runner reports it.

import { propertyOf } from '../errors';

/** Returns a copy of `value` in which BigInts and circular references are replaced by strings. */
function toJsonSafe(value: unknown, ancestors: unknown[]): unknown {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.includes(value)) return '[Circular]';
  const copy = (member: unknown): unknown => toJsonSafe(member, [...ancestors, value]);
  return Array.isArray(value)
    ? value.map(copy)
    : Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copy(member)]));
}

/**
 * Makes each test's `failureDetails` safe for `JSON.stringify`, in place. With `--json`, Jest 29
 * stringifies results unchecked. Its own workers cannot send a BigInt or a circular reference, but
 * ours can, and either would crash Jest. A circular reference in the result of a stopped file would
 * also crash Jest 30.
 */
export function makeDetailsJsonSafe(result: unknown): void {
  for (const test of (propertyOf(result, 'testResults') ?? []) as { failureDetails: unknown }[]) {
    try {
      JSON.stringify(test.failureDetails);
    } catch {
      test.failureDetails = toJsonSafe(test.failureDetails, []);
    }
  }
}

/**
 * Returns what Jest's own runner receives from a child process when a file throws a value that has
 * no message and no stack. Jest prints such an error's members, and JSON drops the undefined ones.
 */
export function asSentByProcess(error: unknown): unknown {
  const isBare = ['message', 'stack'].every((key) => propertyOf(error, key) === undefined);
  if (!isBare || propertyOf(error, 'type') !== 'Error') return error;
  const members = Object.entries(error as object).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(members), stack: null };
}
