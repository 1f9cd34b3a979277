// A set of objects that does not keep them alive. A `WeakSet` slows the garbage collector badly
// once it holds a million errors, so each object gets a private field instead, which nothing else
// can see.

import { isObject } from './value-tests';

/** A constructor that returns an object makes its subclass put the fields on that object. */
class ReturnsArgument {
  constructor(target: object) {
    return target;
  }
}

export function createMarker(): { add(target: object): void; has(value: unknown): boolean } {
  /** An engine may refuse to add a field to a frozen object. */
  const unmarkable = new WeakSet<object>();
  return class Marked extends ReturnsArgument {
    readonly #mark = true;

    static add(target: object): void {
      try {
        if (!(#mark in target)) new Marked(target);
      } catch {
        unmarkable.add(target);
      }
    }

    static has(value: unknown): boolean {
      return isObject(value) && (#mark in value || unmarkable.has(value));
    }
  };
}
