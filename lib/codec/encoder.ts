import types = require('node:util/types');
import { codedError } from '../errors';
import { endOfRun, hasHoles, RUN_FROM } from './arrays';
import { partsOf } from './error-parts';
import { Flag, Tag, VIEWS } from './format';
import {
  dataView,
  flagsOf,
  maxLengthOf,
  sourceOf,
  typedArray,
  typedArrayName,
  unbox,
} from './intrinsics';
import { Kind, kindOf } from './kinds';
import { shapeOf } from './shapes';
import { Writer } from './writer';

const { isProxy } = types;
const { getPrototypeOf, keys: keysOf, values: valuesOf } = Object;

/** Up to this many objects, searching a list is faster than hashing. */
const LISTED = 24;

const DATA_KINDS = [Kind.Date, Kind.RegExp, Kind.Map, Kind.Set, Kind.Boxed, Kind.ArrayBuffer];

let messages = 0;

function isDropped(value: unknown): boolean {
  return typeof value === 'function' || typeof value === 'symbol';
}

function dropsAny(values: readonly unknown[]): boolean {
  for (let i = 0; i < values.length; i++) if (isDropped(values[i])) return true;
  return false;
}

function becomesError(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  if (types.isNativeError(value)) return true;
  const prototype = getPrototypeOf(value) as object | null;
  if (!prototype || !getPrototypeOf(prototype)) return false;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  return !DATA_KINDS.includes(kindOf(value, keysOf(value)));
}

/** Writes values as structuredClone would copy them. */
export class Encoder extends Writer {
  /** What must go through `postMessage`, beside the bytes. */
  portValues: unknown[] | undefined;
  /** Whether there is a port to carry anything on. */
  hasPort = false;
  /** What is moved by that port, not copied. */
  transfer: ReadonlySet<unknown> | undefined = undefined;
  /** Drop functions and symbols, and flatten what else cannot be cloned, instead of throwing. */
  lenient = false;
  /** The first object whose content was left behind. */
  emptied: object | undefined = undefined;
  /** A view has taken a buffer along that is larger than itself. */
  hasSlack = false;
  private readonly listed = new Array<object | undefined>(LISTED).fill(undefined);
  private hashed: Map<object | undefined, number> | undefined;
  private objects = 0;
  private shapes = 0;
  private message = 0;

  begin(): void {
    this.position = 0;
    this.shapes = 0;
    this.message = ++messages;
    this.byte(0);
  }

  /** Lets go of the user's objects. */
  forget(): void {
    for (let i = Math.min(this.objects, LISTED) - 1; i >= 0; i--) this.listed[i] = undefined;
    this.hashed = this.emptied = undefined;
    this.hasSlack = false;
    this.objects = 0;
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'object') {
      if (value === null) this.byte(Tag.Null);
      else if (this.isNew(value)) this.object(value);
    } else if (typeof value === 'boolean') this.byte(value ? Tag.True : Tag.False);
    else if (value === undefined) this.byte(Tag.Undefined);
    else if (typeof value === 'bigint') {
      this.byte(Tag.BigInt);
      this.string(value.toString(16));
    } else if (this.lenient) this.byte(Tag.Null);
    else if (typeof value === 'symbol') throw uncloneable(String(value));
    else throw uncloneable(`function ${(value as () => void).name || '(anonymous)'}`);
  }

  /** An array that nothing else refers to, and that has no holes. */
  list(items: readonly unknown[]): void {
    this.objects++;
    this.tagged(Tag.Array, items.length);
    for (let i = 0; i < items.length; i++) this.value(items[i]);
  }

  /** Instances of a class arrive as errors, as under jest-worker, unless that would lose data. */
  thrown(value: unknown): void {
    if (becomesError(value) && this.isNew(value)) this.error(value, true);
    else this.value(value);
  }

  /** Numbers the object, or writes a reference if it has a number already. */
  private isNew(value: object): boolean {
    const { hashed, listed, objects } = this;
    const index = hashed ? hashed.get(value) : this.listedIndex(value);
    if (index !== undefined) {
      this.tagged(Tag.Reference, index);
      return false;
    }
    if (hashed) hashed.set(value, objects);
    else if (objects < LISTED) listed[objects] = value;
    else this.hashed = new Map(listed.map((it, i) => [it, i])).set(value, objects);
    this.objects++;
    return true;
  }

  private listedIndex(value: object): number | undefined {
    const { listed } = this;
    for (let i = this.objects - 1; i >= 0; i--) if (listed[i] === value) return i;
    return undefined;
  }

  private object(value: object): void {
    if (isProxy(value) && !this.lenient) throw uncloneable('a Proxy');
    if (Array.isArray(value)) return this.array(value);
    const prototype = getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype) return this.record(value, keysOf(value));
    if (ArrayBuffer.isView(value)) return this.bufferView(value);
    if (this.transfer?.has(value)) return this.carry(value);
    const keys = keysOf(value);
    const kind = kindOf(value, keys);
    if (kind === Kind.Record) this.record(value, keys);
    else this.instance(value, kind);
  }

  private array(array: unknown[]): void {
    // Unlike `keys`, this makes no strings. A hole shortens it, and a named property lengthens it.
    const items = valuesOf(array);
    if (items.length === array.length && !hasHoles(array)) {
      this.tagged(Tag.Array, items.length);
      if (this.local && items.length >= RUN_FROM) this.runs(items);
      else this.items(items, 0, items.length);
    } else {
      this.tagged(Tag.SparseArray, array.length);
      this.entries(Object.entries(array));
    }
  }

  private items(items: readonly unknown[], start: number, end: number): void {
    for (let i = start; i < end;) {
      if (typeof items[i] === 'number') i = this.numbers(items, i, end);
      else this.value(items[i++]);
    }
  }

  private runs(items: readonly unknown[]): void {
    for (let start = 0, end; start < items.length; start = end) {
      end = endOfRun(items, start);
      if (end - start >= RUN_FROM) this.run(items.slice(start, end) as string[]);
      else {
        do end++;
        while (end < items.length && typeof items[end] !== 'string');
        this.items(items, start, Math.min(end, items.length));
      }
    }
  }

  private record(record: object, keys: string[]): void {
    // Read first and once, so that getters do the same whether or not the shape is known.
    const values = valuesOf(record);
    // A getter has deleted a property.
    if (values.length !== keys.length) return this.dictionary(keysOf(record), valuesOf(record));
    const shape = shapeOf(keys);
    if (shape === undefined || (this.lenient && dropsAny(values))) {
      return this.dictionary(keys, values);
    }
    if (shape.message === this.message) {
      this.tagged(Tag.KnownShape, shape.index);
    } else {
      shape.message = this.message;
      shape.index = this.shapes++;
      this.byte(Tag.NewShape);
      this.words(shape.definition);
    }
    this.items(values, 0, values.length);
  }

  private dictionary(keys: string[], values: unknown[]): void {
    this.byte(Tag.Dictionary);
    for (let i = 0; i < keys.length; i++) this.entry(keys[i], values[i]);
    this.byte(Tag.End);
  }

  private entries(entries: Iterable<[unknown, unknown]>): void {
    for (const [key, value] of entries) this.entry(key, value);
    this.byte(Tag.End);
  }

  private entry(key: unknown, value: unknown): void {
    if (this.lenient && (isDropped(key) || isDropped(value))) return;
    this.value(key);
    this.value(value);
  }

  private instance(value: object, kind: Kind): void {
    switch (kind) {
      case Kind.Date:
        this.byte(Tag.Date);
        return this.number(Date.prototype.getTime.call(value));
      case Kind.RegExp:
        this.byte(Tag.RegExp);
        this.string(sourceOf(value));
        return this.string(flagsOf(value));
      case Kind.Map:
        this.byte(Tag.Map);
        return this.entries([...Map.prototype.entries.call(value)]);
      case Kind.Set:
        this.byte(Tag.Set);
        for (const item of [...Set.prototype.values.call(value)]) {
          if (!this.lenient || !isDropped(item)) this.value(item);
        }
        return this.byte(Tag.End);
      case Kind.Boxed:
        this.byte(Tag.Boxed);
        return this.value(unbox(value));
      case Kind.Error:
        return this.error(value, false);
      case Kind.ArrayBuffer:
        return this.arrayBuffer(value as ArrayBuffer);
      case Kind.Host:
        if (this.hasPort) return this.carry(value);
        throw uncloneable(Object.prototype.toString.call(value), true);
      default:
        if (kind === Kind.Uncloneable && !this.lenient) {
          throw uncloneable(Object.prototype.toString.call(value));
        }
        this.emptied ??= value;
        return this.record(value, keysOf(value));
    }
  }

  private error(error: object, thrown: boolean): void {
    const { builtIn, hidden, enumerable } = partsOf(error, thrown);
    const { lenient } = this;
    this.lenient = true;
    this.tagged(Tag.Error, builtIn);
    this.entries(hidden);
    this.entries(enumerable);
    this.lenient = lenient;
  }

  private arrayBuffer(buffer: ArrayBufferLike): void {
    let bytes: Uint8Array;
    try {
      bytes = new Uint8Array(buffer);
    } catch {
      throw uncloneable('a detached ArrayBuffer');
    }
    this.byte(Tag.ArrayBuffer);
    this.number(maxLengthOf(buffer));
    this.blob(bytes);
  }

  private bufferView(view: ArrayBufferView): void {
    const name = typedArrayName(view);
    const read = name === undefined ? dataView : typedArray;
    const size = read.size(view);
    const isBuffer = name === 'Uint8Array' && Buffer.isBuffer(view);
    // A Buffer takes only its own bytes along, not the pool that it is a slice of.
    if (isBuffer && !(this.hasPort && this.isCarried(read.buffer(view)))) {
      this.byte(Tag.Buffer);
      const honest = view.length === size;
      return this.blob(honest ? view : new Uint8Array(read.buffer(view), read.offset(view), size));
    }
    const buffer = read.buffer(view);
    this.hasSlack ||= size < buffer.byteLength;
    this.tagged(Tag.View, isBuffer ? -1 : VIEWS.indexOf(name ?? 'DataView'));
    if (this.isNew(buffer)) {
      // Another process cannot share memory, and gets a copy.
      if (this.hasPort && this.isCarried(buffer)) this.carry(buffer);
      else this.arrayBuffer(buffer);
    }
    this.number(read.offset(view));
    this.number(size);
  }

  private isCarried(buffer: ArrayBufferLike): boolean {
    return types.isSharedArrayBuffer(buffer) || this.transfer?.has(buffer) === true;
  }

  private carry(value: object): void {
    this.bytes[0] = Flag.Carried;
    this.tagged(Tag.Carried, (this.portValues ??= []).push(value) - 1);
  }
}

function uncloneable(what: string, threadsCan = false): Error {
  const where = threadsCan ? ' to another process; enableWorkerThreads can pass it' : '';
  return codedError('ERR_NOT_CLONEABLE', `${what} could not be cloned${where}`);
}
