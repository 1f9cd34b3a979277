import types = require('node:util/types');
import { codedError } from '../errors';
import { endOfStringRun, itemsIfDense, MIN_RUN_STRINGS } from './arrays';
import { errorPartsOf } from './error-parts';
import { Flag, Tag, VIEW_CLASSES } from './format';
import {
  canChangeLength,
  dataViewGetters,
  flagsOf,
  maxLengthOf,
  sourceOf,
  tracksLength,
  typedArrayGetters,
  typedArrayName,
  unbox,
} from './intrinsics';
import { Kind, kindOf } from './kinds';
import { shapeOf } from './shapes';
import { Writer } from './writer';

const { isProxy } = types;
const { getPrototypeOf, keys: keysOf, values: valuesOf } = Object;
const { propertyIsEnumerable } = Object.prototype;

/** Up to this many objects in a message, searching an array is faster than using a Map. */
const MAX_LINEAR_SEARCH = 24;

/** Objects of these kinds hold data outside their properties, which `writeError` would lose. */
const KINDS_WITH_INTERNAL_DATA = [
  Kind.Date,
  Kind.RegExp,
  Kind.Map,
  Kind.Set,
  Kind.Boxed,
  Kind.ArrayBuffer,
];

/** Message ids are unique across encoders, because all of them write to `Shape.lastMessageId`. */
let lastMessageId = 0;

function isFunctionOrSymbol(value: unknown): boolean {
  return typeof value === 'function' || typeof value === 'symbol';
}

function hasFunctionOrSymbol(values: readonly unknown[]): boolean {
  for (let i = 0; i < values.length; i++) if (isFunctionOrSymbol(values[i])) return true;
  return false;
}

/** Whether `writeThrown` sends the value as an error. It does so for most class instances too. */
function isSentAsError(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  if (types.isNativeError(value)) return true;
  const prototype = getPrototypeOf(value) as object | null;
  // A plain object, of any realm, stays a plain object.
  if (!prototype || !getPrototypeOf(prototype)) return false;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  return !KINDS_WITH_INTERNAL_DATA.includes(kindOf(value, keysOf(value)));
}

/**
 * Writes values in the format of format.ts, so that they arrive as structuredClone would copy them.
 * Other folders use it through messages.ts.
 */
export class Encoder extends Writer {
  /** The objects that only `postMessage` can send. The sender posts them beside the bytes. */
  portPayload: { id: number; values: unknown[] } | undefined;
  /** Whether a MessagePort joins the two ends, so that the message may have a `portPayload`. */
  hasPort = false;
  /** The objects in the call's transfer list. The port moves them and does not copy them. */
  transfer: ReadonlySet<unknown> | undefined = undefined;
  /**
   * Whether to drop functions and symbols, or write null where one cannot be left out, and to write
   * other uncloneable objects as their own properties. Otherwise all those throw ERR_NOT_CLONEABLE.
   * A detached ArrayBuffer throws either way, as does a `Kind.PortOnly` object without `hasPort`.
   */
  lenient = false;
  /**
   * The first object that will arrive "emptied": with its own enumerable properties, but without
   * its internal state. A Promise in a result is an example. `emptiedWarning` in messages.ts
   * describes the object to the user.
   */
  emptied: object | undefined = undefined;
  /**
   * Whether a typed array or DataView in the message covers only part of its buffer. The whole
   * buffer is sent, so the message may be far larger than the user expects. `sizeAdvice` in
   * messages.ts says so in the error for a message that is too large.
   */
  hasPartialView = false;
  /** The first objects of the message, indexed by their numbers. */
  private readonly seenList = new Array<object | undefined>(MAX_LINEAR_SEARCH).fill(undefined);
  /** Maps each object to its number, once there are too many objects for `seenList`. */
  private seenMap: Map<object | undefined, number> | undefined;
  private objectCount = 0;
  private shapeCount = 0;
  private messageId = 0;

  /** Starts a message by writing its flags byte, with no flag set. */
  begin(): void {
    this.position = 0;
    this.shapeCount = 0;
    this.messageId = ++lastMessageId;
    this.writeByte(0);
  }

  /** Ends a message. */
  finish(): void {
    if (this.portPayload) this.writeWords(Int32Array.of(this.portPayload.id));
    // The size is checked only when the buffer grows, and an attachment does not grow it.
    if (this.attachments) this.checkSize();
  }

  /** Resets the state that refers to the user's objects, so that they can be garbage collected. */
  clearSeenObjects(): void {
    for (let i = Math.min(this.objectCount, MAX_LINEAR_SEARCH) - 1; i >= 0; i--)
      this.seenList[i] = undefined;
    this.seenMap = this.emptied = undefined;
    this.hasPartialView = false;
    this.objectCount = 0;
  }

  writeValue(value: unknown): void {
    if (typeof value === 'string') this.writeString(value);
    else if (typeof value === 'number') this.writeNumber(value);
    else if (typeof value === 'object') {
      if (value === null) this.writeByte(Tag.Null);
      else if (this.registerOrWriteReference(value)) this.writeObject(value);
    } else if (typeof value === 'boolean') this.writeByte(value ? Tag.True : Tag.False);
    else if (value === undefined) this.writeByte(Tag.Undefined);
    else if (typeof value === 'bigint') {
      this.writeByte(Tag.BigInt);
      this.writeString(value.toString(16));
    } else if (this.lenient) this.writeByte(Tag.Null);
    else if (typeof value === 'symbol') throw notCloneableError(String(value));
    else throw notCloneableError(`function ${(value as () => void).name || '(anonymous)'}`);
  }

  /**
   * Writes a call's arguments. The array has no holes and no value refers to it, so it skips those
   * checks. It still uses up an object number, because the decoder numbers every array.
   */
  writeArguments(items: readonly unknown[]): void {
    this.objectCount++;
    this.writeTagAndInt32(Tag.Array, items.length);
    for (let i = 0; i < items.length; i++) this.writeValue(items[i]);
  }

  /**
   * Writes a thrown value. As under jest-worker, an instance of a class arrives as an error, unless
   * that would lose data, as it would for a Map.
   */
  writeThrown(value: unknown): void {
    if (isSentAsError(value) && this.registerOrWriteReference(value))
      this.writeError(value, /* isThrown */ true);
    else this.writeValue(value);
  }

  /**
   * For an object that is new to this message, assigns its number and returns true: the caller must
   * then write it. For any other object, writes a reference and returns false.
   */
  private registerOrWriteReference(value: object): boolean {
    const { seenMap, seenList, objectCount } = this;
    const index = seenMap ? seenMap.get(value) : this.indexInSeenList(value);
    if (index !== undefined) {
      this.writeTagAndInt32(Tag.Reference, index);
      return false;
    }
    if (seenMap) seenMap.set(value, objectCount);
    else if (objectCount < MAX_LINEAR_SEARCH) seenList[objectCount] = value;
    else this.seenMap = new Map(seenList.map((it, i) => [it, i])).set(value, objectCount);
    this.objectCount++;
    return true;
  }

  private indexInSeenList(value: object): number | undefined {
    const { seenList } = this;
    for (let i = this.objectCount - 1; i >= 0; i--) if (seenList[i] === value) return i;
    return undefined;
  }

  private writeObject(value: object): void {
    if (isProxy(value) && !this.lenient) throw notCloneableError('a Proxy');
    if (Array.isArray(value)) return this.writeArray(value);
    const prototype = getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype) return this.writeRecord(value, keysOf(value));
    if (ArrayBuffer.isView(value)) return this.writeView(value);
    if (this.transfer?.has(value)) return this.writePortValue(value);
    const keys = keysOf(value);
    const kind = kindOf(value, keys);
    if (kind === Kind.Record) this.writeRecord(value, keys);
    else this.writeInstance(value, kind);
  }

  private writeArray(array: unknown[]): void {
    const items = itemsIfDense(array);
    if (items) {
      this.writeTagAndInt32(Tag.Array, items.length);
      if (this.viaSegment && items.length >= MIN_RUN_STRINGS) this.writeItemsWithStringRuns(items);
      else this.writeItems(items, 0, items.length);
    } else {
      this.writeTagAndInt32(Tag.SparseArray, array.length);
      this.writeEntries(Object.entries(array));
    }
  }

  private writeItems(items: readonly unknown[], start: number, end: number): void {
    for (let i = start; i < end;) {
      if (typeof items[i] === 'number') i = this.writeNumbers(items, i, end);
      else this.writeValue(items[i++]);
    }
  }

  private writeItemsWithStringRuns(items: readonly unknown[]): void {
    for (let start = 0, end; start < items.length; start = end) {
      end = endOfStringRun(items, start);
      if (end - start >= MIN_RUN_STRINGS) this.writeStringRun(items.slice(start, end) as string[]);
      else {
        // Too few strings for a run: write them singly, along with the items up to the next string.
        do end++;
        while (end < items.length && typeof items[end] !== 'string');
        this.writeItems(items, start, Math.min(end, items.length));
      }
    }
  }

  private writeRecord(record: object, keys: string[]): void {
    // Read all values first, so that each getter runs once, whichever way the record is written.
    const values = valuesOf(record);
    // The lengths differ if a getter has deleted a property, and then `keys` is out of date.
    if (values.length !== keys.length) {
      const kept = keys.filter((key) => propertyIsEnumerable.call(record, key));
      // If a property was deleted after it had been read, the values no longer match any keys.
      if (kept.length === values.length) return this.writeDictionary(kept, values);
      return this.writeDictionary(keysOf(record), valuesOf(record));
    }
    const shape = shapeOf(keys);
    // A shape needs a value for every key, so it cannot be used if `lenient` drops a property.
    if (shape === undefined || (this.lenient && hasFunctionOrSymbol(values))) {
      return this.writeDictionary(keys, values);
    }
    if (shape.lastMessageId === this.messageId) {
      this.writeTagAndInt32(Tag.KnownShape, shape.indexInMessage);
    } else {
      shape.lastMessageId = this.messageId;
      shape.indexInMessage = this.shapeCount++;
      this.writeByte(Tag.NewShape);
      this.writeWords(shape.definition);
    }
    this.writeItems(values, 0, values.length);
  }

  private writeDictionary(keys: string[], values: unknown[]): void {
    this.writeByte(Tag.Dictionary);
    for (let i = 0; i < keys.length; i++) this.writeEntry(keys[i], values[i]);
    this.writeByte(Tag.End);
  }

  private writeEntries(entries: Iterable<[unknown, unknown]>): void {
    for (const [key, value] of entries) this.writeEntry(key, value);
    this.writeByte(Tag.End);
  }

  private writeEntry(key: unknown, value: unknown): void {
    if (this.lenient && (isFunctionOrSymbol(key) || isFunctionOrSymbol(value))) return;
    this.writeValue(key);
    this.writeValue(value);
  }

  private writeInstance(value: object, kind: Kind): void {
    switch (kind) {
      case Kind.Date:
        this.writeByte(Tag.Date);
        return this.writeNumber(Date.prototype.getTime.call(value));
      case Kind.RegExp:
        this.writeByte(Tag.RegExp);
        this.writeString(sourceOf(value));
        return this.writeString(flagsOf(value));
      case Kind.Map:
        this.writeByte(Tag.Map);
        return this.writeEntries([...Map.prototype.entries.call(value)]);
      case Kind.Set:
        this.writeByte(Tag.Set);
        for (const item of [...Set.prototype.values.call(value)]) {
          if (!this.lenient || !isFunctionOrSymbol(item)) this.writeValue(item);
        }
        return this.writeByte(Tag.End);
      case Kind.Boxed:
        this.writeByte(Tag.Boxed);
        return this.writeValue(unbox(value));
      case Kind.Error:
        return this.writeError(value, /* isThrown */ false);
      case Kind.ArrayBuffer:
        return this.writeArrayBuffer(value as ArrayBuffer);
      case Kind.PortOnly:
        if (this.hasPort) return this.writePortValue(value);
        throw notCloneableError(Object.prototype.toString.call(value), /* worksInThreads */ true);
      default:
        // The kind is Opaque or Uncloneable.
        if (kind === Kind.Uncloneable && !this.lenient) {
          throw notCloneableError(Object.prototype.toString.call(value));
        }
        this.emptied ??= value;
        return this.writeRecord(value, keysOf(value));
    }
  }

  private writeError(error: object, isThrown: boolean): void {
    const { classIndex, nonEnumerable, enumerable } = errorPartsOf(error, isThrown);
    const { lenient } = this;
    // A property that cannot be cloned must not stop the error itself from arriving.
    this.lenient = true;
    this.writeTagAndInt32(Tag.Error, classIndex);
    this.writeEntries(nonEnumerable);
    this.writeEntries(enumerable);
    this.lenient = lenient;
  }

  private writeArrayBuffer(buffer: ArrayBufferLike): void {
    let bytes: Uint8Array;
    try {
      bytes = new Uint8Array(buffer);
    } catch {
      throw notCloneableError('a detached ArrayBuffer');
    }
    this.writeByte(Tag.ArrayBuffer);
    this.writeNumber(maxLengthOf(buffer));
    this.writeBinary(bytes);
  }

  private writeView(view: ArrayBufferView): void {
    const name = typedArrayName(view);
    const getters = name === undefined ? dataViewGetters : typedArrayGetters;
    const size = getters.size(view);
    const isBuffer = name === 'Uint8Array' && Buffer.isBuffer(view);
    // A small Buffer is a slice of Node's shared pool, so send only the Buffer's own bytes.
    if (isBuffer && !(this.hasPort && this.needsPort(getters.buffer(view)))) {
      this.writeByte(Tag.Buffer);
      // A subclass or an own property may override `length`, which `writeBinary` relies on.
      const isLengthTrue = view.length === size;
      return this.writeBinary(
        isLengthTrue ? view : new Uint8Array(getters.buffer(view), getters.offset(view), size),
      );
    }
    const buffer = getters.buffer(view);
    // Only `postMessage` can tell whether a view of such a buffer follows the buffer's length.
    if (this.hasPort && !isBuffer && this.needsPort(buffer) && canChangeLength(buffer))
      return this.writePortValue(view);
    this.hasPartialView ||= size < buffer.byteLength;
    this.writeTagAndInt32(Tag.View, isBuffer ? -1 : VIEW_CLASSES.indexOf(name ?? 'DataView'));
    if (this.registerOrWriteReference(buffer)) {
      // Without a port, a SharedArrayBuffer is copied, because another process cannot share it.
      if (this.hasPort && this.needsPort(buffer)) this.writePortValue(buffer);
      else this.writeArrayBuffer(buffer);
    }
    this.writeNumber(getters.offset(view));
    this.writeNumber(this.viaSegment && !isBuffer && tracksLength(view, getters) ? -1 : size);
  }

  private needsPort(buffer: ArrayBufferLike): boolean {
    return types.isSharedArrayBuffer(buffer) || this.transfer?.has(buffer) === true;
  }

  private writePortValue(value: object): void {
    this.bytes[0] = Flag.HasPortValues;
    this.portPayload ??= { id: this.messageId | 0, values: [] };
    this.writeTagAndInt32(Tag.PortValue, this.portPayload.values.push(value) - 1);
  }
}

function notCloneableError(what: string, worksInThreads = false): Error {
  const where = worksInThreads ? ' to another process; enableWorkerThreads can pass it' : '';
  return codedError('ERR_NOT_CLONEABLE', `${what} could not be cloned${where}`);
}
