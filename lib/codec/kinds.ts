// Classifies an object by how structuredClone would copy it. `Encoder` asks about each object that
// is not an array, an ArrayBuffer view or a plain object. Results are not cached by prototype,
// because objects with the same prototype can be of different kinds.

import types = require('node:util/types');

export const enum Kind {
  /** An object that is copied as its own enumerable properties. */
  Record,
  /**
   * A built-in object that structuredClone copies like a record, although its state is not in its
   * properties and is lost. An example is a URL, on those versions of Node that clone one.
   */
  Opaque,
  Date,
  RegExp,
  Map,
  Set,
  /** A wrapper object such as `new Number(1)`. */
  Boxed,
  Error,
  ArrayBuffer,
  /**
   * An object that only `postMessage` can clone, such as a SharedArrayBuffer, a Blob, a crypto key
   * or a WebAssembly module.
   */
  PortOnly,
  Uncloneable,
}

/** Undefined where a test environment has left structuredClone out of its globals. */
const clone = globalThis.structuredClone as typeof structuredClone | undefined;
const { toString } = Object.prototype;
const { getOwnPropertyDescriptor, getPrototypeOf } = Object;

/** @param keys The own enumerable keys of `value`. */
export function kindOf(value: object, keys: readonly string[]): Kind {
  const tag = toString.call(value);
  // Fast path for an instance of a user's class: each `types` check below is a call into C++.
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
  // This includes errors from another realm. Unlike in structuredClone, it also includes objects
  // that only inherit from Error.prototype.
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

/**
 * Classes from the JavaScript and web standards have a read-only `Symbol.toStringTag` data property
 * on their prototype, which `class` syntax cannot create.
 */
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

/** Clones the object to learn its kind. A copy that is not a plain object needs `postMessage`. */
function kindByTrialClone(value: object): Kind {
  try {
    const copy = clone?.(value) ?? {};
    return getPrototypeOf(getPrototypeOf(copy)) === null ? Kind.Record : Kind.PortOnly;
  } catch {
    return Kind.Uncloneable;
  }
}
