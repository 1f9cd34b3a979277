import { propertyOf } from '../errors';

/** A copy that `JSON.stringify` can take. */
function printable(value: unknown, around: unknown[]): unknown {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return value;
  if (around.includes(value)) return '[Circular]';
  const copy = (member: unknown): unknown => printable(member, [...around, value]);
  return Array.isArray(value)
    ? value.map(copy)
    : Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copy(member)]));
}

/**
 * Jest 29 gives its results to `JSON.stringify` as they are. Its own workers cannot send a BigInt or
 * a cycle in a failure's details, but ours can.
 */
export function withPrintableDetails(result: unknown): unknown {
  for (const test of (propertyOf(result, 'testResults') ?? []) as { failureDetails: unknown }[]) {
    try {
      JSON.stringify(test.failureDetails);
    } catch {
      test.failureDetails = printable(test.failureDetails, []);
    }
  }
  return result;
}
