// Takes an error apart for `Encoder`, and creates the object that `Decoder` rebuilds it on. An
// error keeps more than structuredClone would give it: its name and all its own properties.

import { propertyOf } from '../errors';
import { ERROR_CLASSES } from './format';

type Entries = [key: string, value: unknown][];

export interface ErrorParts {
  /** The index in `ERROR_CLASSES` of the nearest built-in class that the error inherits from. */
  classIndex: number;
  nonEnumerable: Entries;
  enumerable: Entries;
}

function classNameOf(object: object): unknown {
  return propertyOf(propertyOf(object, 'constructor'), 'name');
}

/** Compares class names and not classes, because the error may come from another realm. */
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

/** With `isThrown`, the parts include the class's name as `type`, which jest-worker also sets. */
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
  // The error is rebuilt on its built-in class, without the prototype of any subclass. So copy
  // these properties even where they are inherited, unless the built-in class gives the same value.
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

/** Creates an error of a built-in class, with no own properties. */
export function createBlankError(className: string): Error {
  const Class = globalThis[className as 'Error'];
  const error: Error & { errors?: unknown } =
    className === 'AggregateError' ? new AggregateError([]) : new Class();
  delete error.stack;
  delete error.errors;
  return error;
}
