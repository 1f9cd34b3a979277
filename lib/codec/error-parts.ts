// Errors cross with more than structuredClone keeps: their name and all their own properties.

import { propertyOf } from '../errors';
import { ERROR_CLASSES } from './format';

type Entries = [key: string, value: unknown][];

export interface ErrorParts {
  /** An index into `ERRORS`. */
  classIndex: number;
  nonEnumerable: Entries;
  enumerable: Entries;
}

function classNameOf(object: object): unknown {
  return propertyOf(propertyOf(object, 'constructor'), 'name');
}

/** By name, because the error may be from another realm. */
function builtInClassIndex(error: object): number {
  for (
    let prototype: object | null = error;
    prototype;
    prototype = Object.getPrototypeOf(prototype) as object | null
  ) {
    const index = ERROR_CLASSES.indexOf(classNameOf(prototype) as string);
    if (index >= 0) return index;
  }
  return 0;
}

/** A `thrown` error also gets its class's name as `type`, as it does under jest-worker. */
export function errorPartsOf(error: object, isThrown: boolean): ErrorParts {
  const parts: ErrorParts = {
    classIndex: builtInClassIndex(error),
    nonEnumerable: [],
    enumerable: [],
  };
  const own = Object.getOwnPropertyNames(error);
  for (const key of own) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    (enumerable ? parts.enumerable : parts.nonEnumerable).push([key, propertyOf(error, key)]);
  }
  const defaults = {
    name: ERROR_CLASSES[parts.classIndex],
    message: '',
    stack: undefined,
    code: undefined,
  };
  for (const [key, defaultValue] of Object.entries(defaults)) {
    const value = own.includes(key) ? undefined : propertyOf(error, key);
    if (value !== undefined && value !== defaultValue) parts.nonEnumerable.push([key, value]);
  }
  if (isThrown && !own.includes('type')) parts.enumerable.push(['type', classNameOf(error)]);
  return parts;
}

/** An error of a built-in class, with no properties of its own. */
export function createBlankError(className: string): Error {
  const Class = globalThis[className as 'Error'];
  const error: Error & { errors?: unknown } =
    className === 'AggregateError' ? new AggregateError([]) : new Class();
  delete error.stack;
  delete error.errors;
  return error;
}
