// A shape is the list of an object's keys. Every message defines the shapes it uses, because any
// worker may be the one to read it. Both ends cache definitions, so that a known one costs only a
// copy or a comparison of a few words: a hash, the number of keys, the keys, padding.

import { damagedError, type Reader } from './reader';
import type { RecordReader } from './record-reader';
import { Writer } from './writer';

/** Objects with more keys, or longer ones, are likely tables whose keys never come again. */
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 100;
const MAX_SHAPES_PER_LAST_KEY = 32;
const CACHE_SIZE = 1024;

export interface Shape {
  readonly keys: readonly string[];
  readonly definition: Int32Array;
  /** Whether assigning each key to a new object defines it, which `__proto__` does not. */
  readonly isAssignable: boolean;
  /** The message that defined it last, and its number there. */
  lastMessageId: number;
  indexInMessage: number;
  /** How many records have been read without a `reader`. */
  readCount: number;
  compiledReader: RecordReader | undefined;
}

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

export function defineShape(keys: readonly string[]): Shape {
  const writer = (definitionWriter ??= new Writer(1024));
  writer.position = 0;
  writer.writeInt32(0);
  writer.writeInt32(keys.length);
  for (const key of keys) writer.writeString(key);
  while (writer.position % 4 !== 0) writer.writeByte(0);
  const shape = createShape(keys, writer.bytes, 0, writer.position);
  shape.definition[0] = shape.definition.reduce((hash, word) => {
    const mixed = Math.imul(hash ^ word, 0x9e3779b1);
    return mixed ^ (mixed >>> 15);
  });
  return shape;
}

/** Not by the first, which is `type` in every node of a syntax tree. */
const shapesByLastKey = new Map<string, Shape[]>();

function hasKeys({ keys: own }: Shape, keys: readonly string[]): boolean {
  if (own.length !== keys.length) return false;
  for (let i = keys.length - 2; i >= 0; i--) if (own[i] !== keys[i]) return false;
  return true;
}

/** The shape with these keys, unless they are better written out. */
export function shapeOf(keys: readonly string[]): Shape | undefined {
  if (keys.length === 0 || keys.length > MAX_KEYS) return undefined;
  const last = keys[keys.length - 1]!;
  const candidates = shapesByLastKey.get(last);
  // A last key gets shapes from its second use on, so that one-off keys cost little.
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

const shapesByHash = new Array<Shape | undefined>(CACHE_SIZE).fill(undefined);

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
  reader.skip(4);
  const count = reader.readCount();
  if (count > MAX_KEYS) throw damagedError('a shape has too many keys');
  const keys = Array.from({ length: count }, () => reader.readString());
  reader.skip((start - reader.position) & 3);
  return createShape(keys, reader.bytes, start, reader.position);
}
