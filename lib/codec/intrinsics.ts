// Reads the internal state of built-in objects for `Encoder`. It calls the built-in prototypes'
// getters directly, because a subclass or an own property may override them.

import types = require('node:util/types');

/** Returns the getter as a plain function, which gives undefined if this Node lacks the getter. */
function getterOf<T>(prototype: object, key: PropertyKey): (value: object) => T {
  const { get } = Object.getOwnPropertyDescriptor(prototype, key) ?? {};
  return (value) => get?.call(value) as T;
}

function viewGettersOf(prototype: object) {
  return {
    buffer: getterOf<ArrayBufferLike>(prototype, 'buffer'),
    offset: getterOf<number>(prototype, 'byteOffset'),
    size: getterOf<number>(prototype, 'byteLength'),
  };
}

const typedArrayPrototype = Object.getPrototypeOf(Int8Array.prototype) as object;
/** Returns the name of a typed array's built-in class, or undefined for a DataView. */
export const typedArrayName = getterOf<string | undefined>(typedArrayPrototype, Symbol.toStringTag);
export const typedArrayGetters = viewGettersOf(typedArrayPrototype);
export const dataViewGetters = viewGettersOf(DataView.prototype);

/** Whether another thread can change these bytes. The addon must not be given such an array. */
export const isShared = (bytes: Uint8Array): boolean =>
  types.isSharedArrayBuffer(typedArrayGetters.buffer(bytes));

const isResizable = getterOf<boolean>(ArrayBuffer.prototype, 'resizable');
const maxByteLength = getterOf<number>(ArrayBuffer.prototype, 'maxByteLength');

/** Returns the buffer's `maxByteLength`, or -1 if the buffer cannot be resized. */
export function maxLengthOf(buffer: ArrayBufferLike): number {
  return types.isArrayBuffer(buffer) && isResizable(buffer) ? maxByteLength(buffer) : -1;
}

/** Whether this is a resizable ArrayBuffer or a growable SharedArrayBuffer. */
export function canChangeLength(buffer: ArrayBufferLike): boolean {
  return maxLengthOf(buffer) >= 0 || (buffer as { growable?: boolean }).growable === true;
}

/**
 * Whether a view was made without a length over a resizable buffer, and so follows that buffer's
 * length. No getter tells, so a clone of the buffer is resized.
 */
export function tracksLength(view: ArrayBufferView, getters: typeof dataViewGetters): boolean {
  const maxLength = maxLengthOf(getters.buffer(view));
  if (maxLength < 0 || typeof structuredClone !== 'function') return false;
  const copy = structuredClone(view) as ArrayBufferView & { BYTES_PER_ELEMENT?: number };
  const buffer = copy.buffer as ArrayBuffer & { resize(length: number): void };
  const { byteOffset, BYTES_PER_ELEMENT: itemSize = 1 } = copy;
  if (byteOffset + itemSize > maxLength) return false;
  const sizeAt = (items: number): number => {
    buffer.resize(byteOffset + items * itemSize);
    return copy.byteLength / itemSize;
  };
  try {
    // A view with a length of its own is empty while it does not fit, so one item proves nothing.
    if (byteOffset + 2 * itemSize <= maxLength) return sizeAt(1) === 1 && sizeAt(2) === 2;
    return sizeAt(1) === 1 && sizeAt(0) === 0 && copy.byteOffset === byteOffset;
  } catch {
    // A DataView throws while it does not fit.
    return false;
  }
}

export const sourceOf = getterOf<string>(RegExp.prototype, 'source');

const FLAG_GETTERS = Object.entries({
  d: 'hasIndices',
  g: 'global',
  i: 'ignoreCase',
  m: 'multiline',
  s: 'dotAll',
  u: 'unicode',
  v: 'unicodeSets',
  y: 'sticky',
}).map(([flag, name]) => [flag, getterOf<boolean>(RegExp.prototype, name)] as const);

export function flagsOf(pattern: object): string {
  return FLAG_GETTERS.map(([flag, isSet]) => (isSet(pattern) ? flag : '')).join('');
}

/** Returns the primitive inside a wrapper object such as `new Number(1)`. */
export function unbox(box: object): unknown {
  if (types.isNumberObject(box)) return Number.prototype.valueOf.call(box);
  if (types.isStringObject(box)) return String.prototype.valueOf.call(box);
  if (types.isBooleanObject(box)) return Boolean.prototype.valueOf.call(box);
  return BigInt.prototype.valueOf.call(box);
}
