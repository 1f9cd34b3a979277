// A shape is the list of an object's keys. Every message defines the shapes it uses, because any
// worker may be the one to read it. Both ends cache definitions, so that a known one costs only a
// copy or a comparison of a few words: a hash, the number of keys, the keys, padding.

import { damaged, type Reader } from './reader';
import type { RecordReader } from './record-reader';
import { Writer } from './writer';

/** Objects with more keys, or longer ones, are likely tables whose keys never come again. */
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 100;
const MAX_ALIKE = 32;
const CACHE_SIZE = 1024;

export interface Shape {
  readonly keys: readonly string[];
  readonly definition: Int32Array;
  /** Whether assigning each key to a new object defines it, which `__proto__` does not. */
  readonly assignable: boolean;
  /** The message that defined it last, and its number there. */
  message: number;
  index: number;
  /** How many records have been read without a `reader`. */
  reads: number;
  reader: RecordReader | undefined;
}

function create(keys: readonly string[], bytes: Buffer, start: number, end: number): Shape {
  const definition = new Int32Array((end - start) / 4);
  for (let i = 0; i < definition.length; i++) definition[i] = bytes.readInt32LE(start + i * 4);
  const assignable = keys.every((key) => !(key in Object.prototype));
  return { keys, definition, assignable, message: 0, index: 0, reads: 0, reader: undefined };
}

let scratch: Writer | undefined;

export function defineShape(keys: readonly string[]): Shape {
  const writer = (scratch ??= new Writer(1024));
  writer.position = 0;
  writer.int32(0);
  writer.int32(keys.length);
  for (const key of keys) writer.string(key);
  while (writer.position % 4 !== 0) writer.byte(0);
  const shape = create(keys, writer.bytes, 0, writer.position);
  shape.definition[0] = shape.definition.reduce((hash, word) => {
    const mixed = Math.imul(hash ^ word, 0x9e3779b1);
    return mixed ^ (mixed >>> 15);
  });
  return shape;
}

/** Not by the first, which is `type` in every node of a syntax tree. */
const byLastKey = new Map<string, Shape[]>();

function hasKeys({ keys: own }: Shape, keys: readonly string[]): boolean {
  if (own.length !== keys.length) return false;
  for (let i = keys.length - 2; i >= 0; i--) if (own[i] !== keys[i]) return false;
  return true;
}

/** The shape with these keys, unless they are better written out. */
export function shapeOf(keys: readonly string[]): Shape | undefined {
  if (keys.length === 0 || keys.length > MAX_KEYS) return undefined;
  const last = keys[keys.length - 1]!;
  const alike = byLastKey.get(last);
  // A last key gets shapes from its second use on, so that one-off keys cost little.
  if (alike === undefined) {
    if (byLastKey.size === CACHE_SIZE) byLastKey.clear();
    if (last.length <= MAX_KEY_LENGTH) byLastKey.set(last, []);
    return undefined;
  }
  for (let i = 0; i < alike.length; i++) if (hasKeys(alike[i]!, keys)) return alike[i];
  return alike.length < MAX_ALIKE ? addShape(alike, keys) : undefined;
}

function addShape(alike: Shape[], keys: readonly string[]): Shape | undefined {
  if (keys.some((key) => key.length > MAX_KEY_LENGTH)) return undefined;
  const shape = defineShape(keys);
  alike.push(shape);
  return shape;
}

const byHash = new Array<Shape | undefined>(CACHE_SIZE).fill(undefined);

export function readShape(reader: Reader): Shape {
  const start = reader.position;
  const slot = reader.int32() & (CACHE_SIZE - 1);
  reader.position = start;
  const known = byHash[slot];
  if (known !== undefined && reader.match(known.definition)) return known;
  return (byHash[slot] = learnShape(reader));
}

function learnShape(reader: Reader): Shape {
  const start = reader.position;
  reader.skip(4);
  const count = reader.count();
  if (count > MAX_KEYS) throw damaged('a shape has too many keys');
  const keys = Array.from({ length: count }, () => reader.string());
  reader.skip((start - reader.position) & 3);
  return create(keys, reader.bytes, start, reader.position);
}
