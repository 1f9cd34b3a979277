// What a built-in really holds, whatever a subclass or an own property says.

import types = require('node:util/types');

function reader<T>(prototype: object, key: PropertyKey): (value: object) => T {
  const { get } = Object.getOwnPropertyDescriptor(prototype, key) ?? {};
  return (value) => get?.call(value) as T;
}

function viewReaders(prototype: object) {
  return {
    buffer: reader<ArrayBufferLike>(prototype, 'buffer'),
    offset: reader<number>(prototype, 'byteOffset'),
    size: reader<number>(prototype, 'byteLength'),
  };
}

const TypedArray = Object.getPrototypeOf(Int8Array.prototype) as object;
/** Nothing for a DataView. */
export const typedArrayName = reader<string | undefined>(TypedArray, Symbol.toStringTag);
export const typedArray = viewReaders(TypedArray);
export const dataView = viewReaders(DataView.prototype);

const isResizable = reader<boolean>(ArrayBuffer.prototype, 'resizable');
const maxByteLength = reader<number>(ArrayBuffer.prototype, 'maxByteLength');

/** -1 if it cannot be resized. */
export function maxLengthOf(buffer: ArrayBufferLike): number {
  return types.isArrayBuffer(buffer) && isResizable(buffer) ? maxByteLength(buffer) : -1;
}

export const sourceOf = reader<string>(RegExp.prototype, 'source');

const FLAGS = Object.entries({
  d: 'hasIndices',
  g: 'global',
  i: 'ignoreCase',
  m: 'multiline',
  s: 'dotAll',
  u: 'unicode',
  v: 'unicodeSets',
  y: 'sticky',
}).map(([flag, name]) => [flag, reader<boolean>(RegExp.prototype, name)] as const);

export function flagsOf(pattern: object): string {
  return FLAGS.map(([flag, isSet]) => (isSet(pattern) ? flag : '')).join('');
}

export function unbox(box: object): unknown {
  if (types.isNumberObject(box)) return Number.prototype.valueOf.call(box);
  if (types.isStringObject(box)) return String.prototype.valueOf.call(box);
  if (types.isBooleanObject(box)) return Boolean.prototype.valueOf.call(box);
  return BigInt.prototype.valueOf.call(box);
}
