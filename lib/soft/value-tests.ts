// Tests of what a value is. They hold for a value of another realm too, unlike `instanceof`.

import { isThenable } from '../errors';

export const isObject = (value: unknown): value is object => Object(value) === value;

/** Returns the name of a value's built-in class, such as `Map`, or `Object` for any other class. */
export const classOf = (value: unknown): string =>
  Object.prototype.toString.call(value).slice(8, -1);

/** Tests with `in` first, because some assertion chains throw when an unknown property is read. */
export const isAsync = (result: unknown): result is PromiseLike<unknown> =>
  isObject(result) && 'then' in result && isThenable(result);

/** Whether two lists have the very same items. */
export const isSame = (one: unknown[], other: unknown[]): boolean =>
  one.length === other.length && one.every((item, index) => Object.is(item, other[index]));
