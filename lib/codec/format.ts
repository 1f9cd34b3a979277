// The byte format in which a call's arguments, results and errors travel. `Encoder` writes it and
// `Decoder` reads it. It can hold what structuredClone can copy.
//
// A message is:
//
//   flags    one byte of `Flag` bits
//   method   only in a call: a shape definition whose first key is the method's name
//   body     one value. In a call, this is the array of arguments
//
// A value is one `Tag` byte and the payload that the tag's comment lists. Payloads are made of:
//
//   int32    four bytes, signed and little-endian
//   string   a value whose tag is ShortString, Latin1 or Utf16
//   number   a value whose tag is Int32 or Float64
//   entries  pairs of values (a key, then its value), closed by the End tag
//   binary   an int32 length and that many bytes. A negative length stands for an attachment: that
//            many bytes are stored outside the message, and `OutOfBandSource` supplies them
//   shape definition
//            the keys of a record, which is a plain object: an int32 hash, an int32 count, that
//            many strings, and zeros that pad the definition to a multiple of four bytes
//
// Both ends number the objects of a message from 0, in the order in which their tags appear. An
// object that appears again is written as a Reference, which preserves cycles and shared objects.
// Shapes are numbered in the same way, with a counter of their own.
//
// For example, the result `[7, 'hi']` is these bytes, in hexadecimal:
//
//   00 | 0b 02 00 00 00 | 04 07 00 00 00 | 07 02 68 69
//   no flags | Array of 2 | Int32 7 | ShortString of 2, "hi"
//
// Jobs in Redis are stored in this format, and another release may read them. So add new tags and
// class names at the end, and never change or remove one.

import { propertyOf } from '../errors';

export const enum Flag {
  /**
   * The message has port values: objects that travel beside the bytes, on a MessagePort. Its last
   * four bytes are then the id of their `PortPayload`.
   */
  HasPortValues = 1,
}

export const enum Tag {
  // These four have no payload.
  Undefined = 0,
  Null = 1,
  False = 2,
  True = 3,
  /** An int32. */
  Int32 = 4,
  /** Eight bytes of IEEE 754, little-endian. */
  Float64 = 5,
  /** A string of hexadecimal digits, with a leading `-` if the BigInt is negative. */
  BigInt = 6,
  /** A one-byte length, and that many bytes of Latin-1. */
  ShortString = 7,
  /** An int32 length, and that many bytes of Latin-1. */
  Latin1 = 8,
  /** An int32 length in bytes, and that many bytes of little-endian UTF-16. */
  Utf16 = 9,
  /** An int32: the number of an object that appeared earlier in the message. */
  Reference = 10,
  /** An int32 length, and that many values. One StringRun stands for several of them. */
  Array = 11,
  /** An array with holes or named properties: its length as an unsigned int32, and entries. */
  SparseArray = 12,
  /** A record: a shape definition, and one value for each of its keys. */
  NewShape = 13,
  /** A record: the int32 number of a shape defined earlier, and one value for each of its keys. */
  KnownShape = 14,
  /** A record that is written without a shape: entries. */
  Dictionary = 15,
  /** A number: the milliseconds since 1970. */
  Date = 16,
  /** Two strings: the source and the flags. */
  RegExp = 17,
  /** Entries. */
  Map = 18,
  /** Values, closed by the End tag. */
  Set = 19,
  /** A wrapper object such as `new Number(1)`: its primitive value. */
  Boxed = 20,
  /**
   * An int32 index into `ERROR_CLASSES`, entries for the non-enumerable properties, and entries for
   * the enumerable ones.
   */
  Error = 21,
  /** A Node Buffer: binary. */
  Buffer = 22,
  /** A number, which is the `maxByteLength` or -1 for a buffer of fixed size, and binary. */
  ArrayBuffer = 23,
  /**
   * A typed array or DataView: an int32 index into `VIEW_CLASSES` (or -1 for a Node Buffer), a
   * value that is its buffer, and two numbers: its `byteOffset` and `byteLength`. The latter is -1
   * for a view that tracks its buffer's length. That form is never stored in Redis.
   */
  View = 24,
  /** An int32 index into the message's port values. */
  PortValue = 25,
  /** A string of JSON. The objects in it are not numbered. */
  Json = 26,
  /**
   * A value that is an array, of which the reader keeps only the first item. With
   * `CodecOptions.json`, a result is wrapped in an array, because `undefined` has no JSON text by
   * itself.
   */
  FirstItem = 27,
  /** Closes entries, or the values of a Set. */
  End = 28,
  /**
   * Consecutive items of an Array that are all strings: an int32 count, one byte for the length of
   * each, and one string that joins them all. It is written only with `CodecOptions.viaSegment`,
   * because a release that does not know this tag may read what is in Redis.
   */
  StringRun = 29,
}

/**
 * The bytes that a number takes, including its tag. This is an enum so that the compiler inlines
 * the sizes into hot loops.
 */
export const enum ByteSize {
  TaggedInt32 = 5,
  TaggedFloat64 = 9,
}

/** The global classes that `Tag.View` refers to by index. */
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

/** The global classes that `Tag.Error` refers to by index. */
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

/** A buffer that grew past this size for one message is not kept for the next. */
export const MAX_RETAINED_BYTES = 8 << 20;

/**
 * V8's error for a stack overflow has no code, and may come from another realm, so only its text
 * identifies it.
 */
export function isStackOverflow(error: unknown): boolean {
  return propertyOf(error, 'message') === 'Maximum call stack size exceeded';
}

/** Whether `error` is V8's or Node's for a buffer or a long string that could not be allocated. */
export function isOutOfMemory(error: unknown): boolean {
  return (
    propertyOf(error, 'code') === 'ERR_MEMORY_ALLOCATION_FAILED' ||
    propertyOf(error, 'message') === 'Array buffer allocation failed'
  );
}
