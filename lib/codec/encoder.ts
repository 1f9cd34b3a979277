import types = require('node:util/types');
import { codedError } from '../errors';
import { Writer } from './bytes';
import { partsOf } from './error-parts';
import { Flag, Tag, VIEWS } from './format';
import { Kind, kindOf } from './kinds';
import { shapeOf } from './shapes';

const { isProxy } = types;
const { getPrototypeOf, keys: keysOf, values: valuesOf } = Object;
const viewName = Object.getOwnPropertyDescriptor(
  getPrototypeOf(Int8Array.prototype),
  Symbol.toStringTag,
)!;

/** Up to this many objects, searching a list is faster than hashing. */
const LISTED = 24;

let messages = 0;

function isDropped(value: unknown): boolean {
  return typeof value === 'function' || typeof value === 'symbol';
}

/** Writes values as structuredClone would copy them. */
export class Encoder extends Writer {
  /** What must go through `postMessage`, beside the bytes. */
  carried: unknown[] | undefined;
  /** Whether there is a port to carry anything on. */
  canCarry = false;
  /** What is moved by that port, not copied. */
  transfer: ReadonlySet<unknown> | undefined = undefined;
  /** Drop functions and symbols, and flatten what else cannot be cloned, instead of throwing. */
  lenient = false;
  private readonly listed = new Array<object | undefined>(LISTED).fill(undefined);
  private hashed: Map<object, number> | undefined;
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
    this.hashed = undefined;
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

  /** Instances of any class arrive as errors, as they do under jest-worker. */
  thrown(value: unknown): void {
    const prototype: unknown = typeof value === 'object' && value && getPrototypeOf(value);
    const instance = prototype && getPrototypeOf(prototype) !== null && !Array.isArray(value);
    if (instance && this.isNew(value as object)) this.error(value as object, true);
    else this.value(value);
  }

  /** Numbers the object, or writes a reference if it has a number already. */
  private isNew(value: object): boolean {
    const { listed, objects } = this;
    let index = this.hashed?.get(value) ?? -1;
    for (let i = Math.min(objects, LISTED) - 1; i >= 0 && index < 0; i--) {
      if (listed[i] === value) index = i;
    }
    if (index >= 0) {
      this.tagged(Tag.Reference, index);
      return false;
    }
    if (objects < LISTED) listed[objects] = value;
    else (this.hashed ??= new Map()).set(value, objects);
    this.objects++;
    return true;
  }

  private object(value: object): void {
    if (isProxy(value) && !this.lenient) throw uncloneable('a Proxy');
    if (Array.isArray(value)) return this.array(value);
    const prototype = getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype) return this.record(value);
    if (ArrayBuffer.isView(value)) return this.bufferView(value);
    if (this.transfer?.has(value)) return this.carry(value);
    this.instance(value, kindOf(value, prototype));
  }

  private array(array: unknown[]): void {
    // Unlike `keys`, this makes no strings. A hole shortens it, and a named property lengthens it.
    const items = valuesOf(array);
    let dense = items.length === array.length;
    for (let i = 0; dense && i < items.length; i++) dense = array[i] !== undefined || i in array;
    if (dense) {
      this.tagged(Tag.Array, items.length);
      for (let i = 0; i < items.length; i++) this.value(items[i]);
    } else {
      this.tagged(Tag.SparseArray, array.length);
      this.entries(Object.entries(array));
    }
  }

  private record(record: object): void {
    const keys = keysOf(record);
    const shape = shapeOf(keys);
    if (shape === undefined) return this.dictionary(record, keys);
    const values = valuesOf(record);
    if (values.length !== keys.length || (this.lenient && values.some(isDropped))) {
      return this.dictionary(record, keysOf(record));
    }
    if (shape.message === this.message) {
      this.tagged(Tag.KnownShape, shape.index);
    } else {
      shape.message = this.message;
      shape.index = this.shapes++;
      this.byte(Tag.NewShape);
      this.words(shape.definition);
    }
    for (let i = 0; i < values.length; i++) this.value(values[i]);
  }

  private dictionary(record: object, keys: string[]): void {
    this.byte(Tag.Dictionary);
    for (const key of keys) this.entry(key, (record as Record<string, unknown>)[key]);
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
      case Kind.Record:
        return this.record(value);
      case Kind.Date:
        this.byte(Tag.Date);
        return this.number(Date.prototype.getTime.call(value));
      case Kind.RegExp:
        this.byte(Tag.RegExp);
        this.string((value as RegExp).source);
        return this.string((value as RegExp).flags);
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
        return this.value(value.valueOf());
      case Kind.Error:
        return this.error(value, false);
      case Kind.ArrayBuffer:
        return this.arrayBuffer(value as ArrayBuffer);
      case Kind.Host:
      case Kind.Uncloneable:
        if (kind === Kind.Host && this.canCarry) return this.carry(value);
        if (this.lenient && kind === Kind.Uncloneable) return this.record(value);
        throw uncloneable(Object.prototype.toString.call(value), kind === Kind.Host);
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
    const { resizable, maxByteLength } = buffer as ArrayBuffer;
    this.byte(Tag.ArrayBuffer);
    this.number(resizable ? maxByteLength : -1);
    this.blob(bytes);
  }

  private bufferView(view: ArrayBufferView): void {
    const isBuffer = Buffer.isBuffer(view);
    // A Buffer takes only its own bytes along, not the pool that it is a slice of.
    if (isBuffer && !(this.canCarry && this.isCarried(view.buffer))) {
      this.byte(Tag.Buffer);
      return this.blob(view);
    }
    const name = (viewName.get!.call(view) as string | undefined) ?? 'DataView';
    this.tagged(Tag.View, isBuffer ? -1 : VIEWS.indexOf(name));
    // Another process cannot share this memory, and gets a copy.
    if (this.canCarry || !types.isSharedArrayBuffer(view.buffer)) this.value(view.buffer);
    else if (this.isNew(view.buffer)) this.arrayBuffer(view.buffer);
    this.number(view.byteOffset);
    this.number(view.byteLength);
  }

  private isCarried(buffer: ArrayBufferLike): boolean {
    return types.isSharedArrayBuffer(buffer) || this.transfer?.has(buffer) === true;
  }

  private carry(value: object): void {
    this.bytes[0] = Flag.Carried;
    this.tagged(Tag.Carried, (this.carried ??= []).push(value) - 1);
  }
}

function uncloneable(what: string, threadsCan = false): Error {
  const where = threadsCan ? ' to another process; enableWorkerThreads can pass it' : '';
  return codedError('ERR_NOT_CLONEABLE', `${what} could not be cloned${where}`);
}
