// Makes plain errors to give to a runner, for a text of ours or for an error that it cannot print.

import { propertyOf } from '../errors';
import { plainMessageOf } from './labels';
import { labelOf } from './plain-text';
import { externalFramesOf } from './stack';
import { isObject } from './value-tests';

/** Runners read these of each error, whether or not they are its own. */
const PRINTED_KEYS = ['name', 'message', 'stack', 'cause', 'actual', 'expected'];

/**
 * Returns an error with no stack frames, for a message to which our own frames would add nothing.
 */
export function errorWithoutFrames(message: string): Error {
  return Object.assign(new Error(message), { stack: `Error: ${message}` });
}

/** Whether a runner can look at the error without a getter or a Proxy's trap throwing. */
export function isReadable(error: unknown): boolean {
  if (!isObject(error)) return true;
  try {
    Reflect.getPrototypeOf(error);
    for (const key of [...PRINTED_KEYS, ...Object.keys(error)])
      if (key in error) Reflect.get(error, key);
    return true;
  } catch {
    return false;
  }
}

/** Returns a plain error with the name, message and frames of `error`, labelled with `groups`. */
export function standInFor(error: unknown, groups: readonly string[]): Error {
  const ownName = propertyOf(error, 'name');
  const name = typeof ownName === 'string' ? ownName : 'Error';
  const message = [labelOf(groups), plainMessageOf(error)].filter(Boolean).join(': ');
  const stack = [`${name}: ${message}`, ...externalFramesOf(error)].join('\n');
  return Object.assign(new Error(message), { name, stack });
}
