// A shape is the list of a record's keys. Records with the same keys share one, so that a message
// holds those keys once. Every message defines the shapes that it uses, because any worker may be
// the one to read it. Both ends cache the definitions, so a known shape costs the writer a copy of
// a few 32-bit words, and the reader a comparison. format.ts gives the layout of a definition.

import { damagedError, type Reader } from './reader';
import type { RecordReader } from './record-reader';
import { Writer } from './writer';

/**
 * An object with more keys, or longer ones, is probably a lookup table whose keys will not repeat.
 */
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 100;
/** This bounds the linear search in `shapeOf`. Further key lists are written as dictionaries. */
const MAX_SHAPES_PER_LAST_KEY = 32;
/** The number of entries in each of the two caches. It must be a power of two. */
const CACHE_SIZE = 1024;

export interface Shape {
  readonly keys: readonly string[];
  /** The encoded definition. Its first word is the hash. */
  readonly definition: Int32Array;
  /**
   * Whether plain assignment is safe for every key. It is not for a key that Object.prototype has:
   * assigning `__proto__` defines no property.
   */
  readonly isAssignable: boolean;
  /** For the encoder: the id of the last message that defined this shape. */
  lastMessageId: number;
  /** For the encoder: the shape's number in that message. */
  indexInMessage: number;
  /** For the decoder: how many records it has read without a `compiledReader`. */
  readCount: number;
  compiledReader: RecordReader | undefined;
}

/** The encoded definition is in `bytes`, from `start` to `end`. */
function createShape(keys: readonly string[], bytes: Buffer, start: number, end: number): Shape {
  const definition = new Int32Array((end - start) / 4);
  for (let i = 0; i < definition.length; i++) definition[i] = bytes.readInt32LE(start + i * 4);
  const isAssignable = keys.every((key) => !(key in Object.prototype));
  return {
    keys,
    definition,
    isAssignable,
    lastMessageId: 0,
    indexInMessage: 0,
    readCount: 0,
    compiledReader: undefined,
  };
}

let definitionWriter: Writer | undefined;

/** Encodes a definition of `keys`, without using the cache. */
export function defineShape(keys: readonly string[]): Shape {
  const writer = (definitionWriter ??= new Writer(1024));
  writer.position = 0;
  // A placeholder for the hash.
  writer.writeInt32(0);
  writer.writeInt32(keys.length);
  for (const key of keys) writer.writeString(key);
  while (writer.position % 4 !== 0) writer.writeByte(0);
  const shape = createShape(keys, writer.bytes, 0, writer.position);
  // This is a multiplicative hash, whose constant is a prime near 2^32 over the golden ratio. The
  // shift mixes high bits into the low ones, which index the decoder's cache.
  shape.definition[0] = shape.definition.reduce((hash, word) => {
    const mixed = Math.imul(hash ^ word, 0x9e3779b1);
    return mixed ^ (mixed >>> 15);
  });
  return shape;
}

/**
 * The encoder's cache. It is indexed by the last key, because the first is often the same in many
 * shapes: every node of a syntax tree starts with `type`.
 */
const shapesByLastKey = new Map<string, Shape[]>();

/** Whether the shape has exactly `keys`. The last is not compared, as the cache has matched it. */
function hasKeys({ keys: own }: Shape, keys: readonly string[]): boolean {
  if (own.length !== keys.length) return false;
  for (let i = keys.length - 2; i >= 0; i--) if (own[i] !== keys[i]) return false;
  return true;
}

/**
 * Returns the cached or new shape for `keys`, or undefined if a `Tag.Dictionary` is the better
 * form.
 */
export function shapeOf(keys: readonly string[]): Shape | undefined {
  if (keys.length === 0 || keys.length > MAX_KEYS) return undefined;
  const last = keys[keys.length - 1]!;
  const candidates = shapesByLastKey.get(last);
  // The first time that a last key is seen, only remember it, so that keys which never repeat cost
  // little.
  if (candidates === undefined) {
    if (shapesByLastKey.size === CACHE_SIZE) shapesByLastKey.clear();
    if (last.length <= MAX_KEY_LENGTH) shapesByLastKey.set(last, []);
    return undefined;
  }
  for (let i = 0; i < candidates.length; i++)
    if (hasKeys(candidates[i]!, keys)) return candidates[i];
  return candidates.length < MAX_SHAPES_PER_LAST_KEY ? addShape(candidates, keys) : undefined;
}

function addShape(candidates: Shape[], keys: readonly string[]): Shape | undefined {
  if (keys.some((key) => key.length > MAX_KEY_LENGTH)) return undefined;
  const shape = defineShape(keys);
  candidates.push(shape);
  return shape;
}

/** The decoder's cache, indexed by the low bits of a definition's hash. */
const shapesByHash = new Array<Shape | undefined>(CACHE_SIZE).fill(undefined);

/** Reads a shape definition. It is parsed only if the cache holds no shape with the same bytes. */
export function readShape(reader: Reader): Shape {
  const start = reader.position;
  const cacheIndex = reader.readInt32() & (CACHE_SIZE - 1);
  reader.position = start;
  const cached = shapesByHash[cacheIndex];
  if (cached !== undefined && reader.skipIfNext(cached.definition)) return cached;
  return (shapesByHash[cacheIndex] = parseShape(reader));
}

function parseShape(reader: Reader): Shape {
  const start = reader.position;
  // Skip the hash.
  reader.skip(4);
  const count = reader.readCount();
  if (count > MAX_KEYS) throw damagedError('a shape has too many keys');
  const keys = Array.from({ length: count }, () => reader.readString());
  // Skip the padding.
  reader.skip((start - reader.position) & 3);
  return createShape(keys, reader.bytes, start, reader.position);
}
