// What structuredClone would make of an object that is not plainly an array or a record. Nothing is
// remembered: objects with one prototype need not be of one kind.

import types = require('node:util/types');

export const enum Kind {
  /** Copied as its own enumerable properties. */
  Record,
  /** Copied so too, though what it holds lies elsewhere: a URL, on a Node that allows it. */
  Opaque,
  Date,
  RegExp,
  Map,
  Set,
  Boxed,
  Error,
  ArrayBuffer,
  /** Cloneable, but by `postMessage` only: shared memory, a Blob, a key, a compiled module. */
  PortOnly,
  Uncloneable,
}

const clone = globalThis.structuredClone as typeof structuredClone | undefined;
const { toString } = Object.prototype;
const { getOwnPropertyDescriptor, getPrototypeOf } = Object;

/** @param keys Its own enumerable ones. */
export function kindOf(value: object, keys: readonly string[]): Kind {
  const tag = toString.call(value);
  // An instance of an ordinary class, which need not pay for a dozen calls into the engine.
  const looksOrdinary = tag === '[object Object]' && keys.length > 0;
  if (looksOrdinary && !(value instanceof Error || value instanceof Map || value instanceof Set)) {
    return Kind.Record;
  }
  if (types.isDate(value)) return Kind.Date;
  if (types.isMap(value)) return Kind.Map;
  if (types.isSet(value)) return Kind.Set;
  if (types.isRegExp(value)) return Kind.RegExp;
  if (types.isArrayBuffer(value)) return Kind.ArrayBuffer;
  if (types.isSharedArrayBuffer(value)) return Kind.PortOnly;
  // Also one from another realm, or of a class that only borrows Error's prototype.
  if (types.isNativeError(value) || value instanceof Error || tag === '[object DOMException]') {
    return Kind.Error;
  }
  if (types.isBoxedPrimitive(value)) {
    return types.isSymbolObject(value) ? Kind.Uncloneable : Kind.Boxed;
  }
  if (isNeverCloned(value)) return Kind.Uncloneable;
  if (getPrototypeOf(value) === null) return Kind.Record;
  const isBuiltIn = looksBuiltIn(value);
  if (keys.length > 0 && !isBuiltIn) return Kind.Record;
  const kind = kindByTrialClone(value);
  return kind === Kind.Record && isBuiltIn && keys.length === 0 ? Kind.Opaque : kind;
}

function isNeverCloned(value: object): boolean {
  return (
    types.isPromise(value) ||
    types.isWeakMap(value) ||
    types.isWeakSet(value) ||
    types.isModuleNamespaceObject(value) ||
    types.isExternal(value)
  );
}

/** The language and the web's standards name their classes in a way that `class` syntax cannot. */
function looksBuiltIn(value: object): boolean {
  for (
    let prototype = getPrototypeOf(value) as object | null;
    prototype;
    prototype = getPrototypeOf(prototype) as typeof prototype
  ) {
    if (getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.writable === false) return true;
  }
  return false;
}

function kindByTrialClone(value: object): Kind {
  try {
    const copy = clone?.(value) ?? {};
    return getPrototypeOf(getPrototypeOf(copy)) === null ? Kind.Record : Kind.PortOnly;
  } catch {
    return Kind.Uncloneable;
  }
}
