import { propertyOf } from '../errors';

/** A copy that `JSON.stringify` can take. */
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
 * Jest 29 gives its results to `JSON.stringify` as they are. Its own workers cannot send a BigInt or
 * a cycle in a failure's details, but ours can.
 */
export function withJsonSafeDetails(result: unknown): unknown {
  for (const test of (propertyOf(result, 'testResults') ?? []) as { failureDetails: unknown }[]) {
    try {
      JSON.stringify(test.failureDetails);
    } catch {
      test.failureDetails = toJsonSafe(test.failureDetails, []);
    }
  }
  return result;
}
