// Builds the warning about an object that arrives without its internal state (see
// `Encoder.emptied`), with the path at which the user can find it. messages.ts loads this file on
// demand.

import types = require('node:util/types');
import { propertyOf } from '../errors';

/**
 * Yields each member of `parent`, with the accessor that reaches it, such as `.name` or `[0]`.
 * Getters are not run, because the encoder has already run them once.
 */
function* membersOf(parent: object): Generator<[accessor: string, member: unknown]> {
  if (ArrayBuffer.isView(parent)) return;
  if (types.isMap(parent) || types.isSet(parent)) {
    const { keys, values } = types.isMap(parent) ? Map.prototype : Set.prototype;
    for (const [name, list] of Object.entries({ values, keys })) {
      let index = 0;
      for (const member of Reflect.apply(list, parent, []))
        yield [`.${name}()[${index++}]`, member];
    }
  }
  for (const key of Object.getOwnPropertyNames(parent)) {
    const index = /^\d+$/.test(key) ? key : JSON.stringify(key);
    const accessor = /^[a-z_$][\w$]*$/i.test(key) ? `.${key}` : `[${index}]`;
    yield [accessor, Object.getOwnPropertyDescriptor(parent, key)?.value];
  }
}

/**
 * Returns the shortest chain of accessors from `root` to `target`, or undefined if there is none.
 */
function pathTo(target: object, root: unknown): string | undefined {
  const paths = new Map([[root, '']]);
  try {
    // This is a breadth-first search: a Map's iterator also visits the entries added during the
    // loop.
    for (const [parent, path] of paths) {
      if (parent === target) return path;
      for (const [accessor, member] of membersOf(parent as object)) {
        if (typeof member === 'object' && member && !paths.has(member))
          paths.set(member, path + accessor);
      }
    }
  } catch {
    // A Proxy's handler threw, so the path stays unknown.
  }
  return undefined;
}

/** @param what Names `root` for the user, as in `the result of run()`. */
export function describeEmptied(target: object, root: unknown, what: string): string {
  const kind = types.isProxy(target)
    ? 'Proxy'
    : (propertyOf(target, Symbol.toStringTag) ??
      propertyOf(propertyOf(target, 'constructor'), 'name'));
  const path = pathTo(target, root);
  const where =
    path === undefined
      ? `behind a getter in ${what}`
      : path
        ? `at ${path} in ${what}`
        : `that is ${what}`;
  return `The ${String(kind)} ${where} cannot be cloned, and arrives without its content. Convert it to plain data first. A farm warns of this once`;
}
