// A message is one byte of flags, then tagged values. Numbers are little-endian. Objects are
// numbered in the order met, so that a later mention is a reference.
//
// Jobs in Redis are stored like this, so the numbers and lists here may only be added to.

export const enum Flag {
  /** Some values travel beside the message, on a MessagePort. */
  HasPortValues = 1,
}

export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  Int32,
  Float64,
  /** Then a string of hexadecimal digits. */
  BigInt,
  /** Latin-1, with a one-byte length. */
  ShortString,
  Latin1,
  Utf16,
  Reference,
  Array,
  /** An array with holes or named properties: its length, then entries. */
  SparseArray,
  /** A shape's definition, then one value for each of its keys. */
  NewShape,
  /** The number of a shape defined earlier in the message, then values. */
  KnownShape,
  /** Entries: keys and values, up to `End`. */
  Dictionary,
  Date,
  RegExp,
  Map,
  Set,
  Boxed,
  /** The built-in class, the entries that are not enumerable, then those that are. */
  Error,
  /** Then a blob: a length and the bytes, or minus the length if they are attached. */
  Buffer,
  ArrayBuffer,
  View,
  /** An index into the carried values. */
  PortValue,
  /** Then a string to parse. */
  Json,
  /** Then a list, of which the value is the only item. */
  FirstItem,
  End,
  /**
   * Several items of an array, all strings: how many, a byte for the length of each, then all as one
   * string. Only in the local dialect, because an earlier release may read what is in Redis.
   */
  StringRun,
}

export const VIEW_CLASSES: readonly string[] = [
  'DataView',
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
];

export const ERROR_CLASSES: readonly string[] = [
  'Error',
  'AggregateError',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
];

/** A buffer that grew past this for one message is not kept for the next. */
export const MAX_RETAINED_BYTES = 8 << 20;

export function isStackOverflow(error: unknown): boolean {
  return (error as Error | undefined)?.message === 'Maximum call stack size exceeded';
}
