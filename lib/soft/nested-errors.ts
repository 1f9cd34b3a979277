// Finds the errors inside an error: its `cause`, the members of an AggregateError, and theirs.

import { propertyOf } from '../errors';

/** No more are listed for one failure, however they are linked. */
const MAX_NESTED_ERRORS = 100;

interface Nested {
  error: unknown;
  /** Says how it relates to the error that holds it, as in `Caused by` or `Error 2 of 3`. */
  relation: string;
  /** How many other nested errors enclose it. */
  depth: number;
}

function visit(holder: unknown, path: unknown[], found: Nested[]): void {
  const add = (error: unknown, relation: string): void => {
    if (found.length === MAX_NESTED_ERRORS || error === holder || path.includes(error)) return;
    found.push({ error, relation, depth: path.length });
    visit(error, [...path, holder], found);
  };
  // The message of a `SoftAssertionError` reports its members already.
  const isReport = propertyOf(holder, 'name') === 'SoftAssertionError';
  const members = isReport ? undefined : propertyOf(holder, 'errors');
  const count = Array.isArray(members) ? members.length : 0;
  for (let index = 0; index < Math.min(count, MAX_NESTED_ERRORS); index++)
    add(propertyOf(members, index), `Error ${index + 1} of ${count}`);
  const cause = propertyOf(holder, 'cause');
  if (cause !== undefined) add(cause, 'Caused by');
}

/** Returns the nested errors in the order in which they are printed. It never throws. */
export function nestedErrorsOf(error: unknown): Nested[] {
  const found: Nested[] = [];
  try {
    visit(error, [], found);
  } catch {
    // `Array.isArray` throws for a revoked Proxy. The errors found so far are still worth showing.
  }
  return found;
}
