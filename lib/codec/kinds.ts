// What structuredClone would make of an object that is not plainly an array or a record.

import types = require('node:util/types');

export const enum Kind {
  /** Copied as its own enumerable properties. */
  Record,
  Date,
  RegExp,
  Map,
  Set,
  Boxed,
  Error,
  ArrayBuffer,
  /** Cloneable, but by `postMessage` only: shared memory, a Blob, a key, a compiled module. */
  Host,
  Uncloneable,
}

const clone = globalThis.structuredClone as typeof structuredClone | undefined;

/** Prototypes of ordinary classes, so that their instances skip the tests below. */
const ordinary = new WeakSet<object>();

export function kindOf(value: object, prototype: object | null): Kind {
  if (prototype === null) {
    return types.isModuleNamespaceObject(value) || types.isExternal(value)
      ? Kind.Uncloneable
      : Kind.Record;
  }
  if (ordinary.has(prototype)) return Kind.Record;
  if (types.isDate(value)) return Kind.Date;
  if (types.isMap(value)) return Kind.Map;
  if (types.isSet(value)) return Kind.Set;
  if (types.isRegExp(value)) return Kind.RegExp;
  if (types.isArrayBuffer(value)) return Kind.ArrayBuffer;
  if (types.isSharedArrayBuffer(value)) return Kind.Host;
  if (isError(value)) return Kind.Error;
  if (types.isBoxedPrimitive(value)) {
    return types.isSymbolObject(value) ? Kind.Uncloneable : Kind.Boxed;
  }
  if (types.isPromise(value) || types.isWeakMap(value) || types.isWeakSet(value)) {
    return Kind.Uncloneable;
  }
  // With no properties to copy, asking the engine is cheap and runs no user code.
  const kind = Object.keys(value).length === 0 ? askEngine(value) : Kind.Record;
  if (kind === Kind.Record && !(Symbol.toStringTag in prototype)) ordinary.add(prototype);
  return kind;
}

/** Also one from another realm, a DOMException, or a class that only borrows Error's prototype. */
function isError(value: object): boolean {
  return (
    types.isNativeError(value) ||
    value instanceof Error ||
    Object.prototype.toString.call(value) === '[object DOMException]'
  );
}

function askEngine(value: object): Kind {
  try {
    const copy = clone?.(value) ?? {};
    const plain = Object.getPrototypeOf(Object.getPrototypeOf(copy)) === null;
    return plain ? Kind.Record : Kind.Host;
  } catch {
    return Kind.Uncloneable;
  }
}
