// Errors cross with more than structuredClone keeps: their name and all their own properties.

import { propertyOf } from '../errors';
import { ERRORS } from './format';

type Entries = [key: string, value: unknown][];

export interface ErrorParts {
  /** An index into `ERRORS`. */
  builtIn: number;
  hidden: Entries;
  enumerable: Entries;
}

function className(object: object): unknown {
  return propertyOf(propertyOf(object, 'constructor'), 'name');
}

/** By name, because the error may be from another realm. */
function builtInOf(error: object): number {
  for (let at: object | null = error; at; at = Object.getPrototypeOf(at) as object | null) {
    const index = ERRORS.indexOf(className(at) as string);
    if (index >= 0) return index;
  }
  return 0;
}

/** A `thrown` error also gets its class's name as `type`, as it does under jest-worker. */
export function partsOf(error: object, thrown: boolean): ErrorParts {
  const parts: ErrorParts = { builtIn: builtInOf(error), hidden: [], enumerable: [] };
  const own = Object.getOwnPropertyNames(error);
  for (const key of own) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    (enumerable ? parts.enumerable : parts.hidden).push([key, propertyOf(error, key)]);
  }
  const defaults = { name: ERRORS[parts.builtIn], message: '', stack: undefined, code: undefined };
  for (const [key, unremarkable] of Object.entries(defaults)) {
    const value = own.includes(key) ? undefined : propertyOf(error, key);
    if (value !== undefined && value !== unremarkable) parts.hidden.push([key, value]);
  }
  if (thrown && !own.includes('type')) parts.enumerable.push(['type', className(error)]);
  return parts;
}

/** An error of a built-in class, with no properties of its own. */
export function blankError(builtIn: string): Error {
  const Class = globalThis[builtIn as 'Error'];
  const error: Error & { errors?: unknown } =
    builtIn === 'AggregateError' ? new AggregateError([]) : new Class();
  delete error.stack;
  delete error.errors;
  return error;
}
