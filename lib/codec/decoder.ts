import { codedError } from '../errors';
import { createBlankError } from './error-parts';
import { ERROR_CLASSES, Flag, isStackOverflow, Tag, VIEW_CLASSES } from './format';
import { damagedError, Reader } from './reader';
import { compileRecordReader, type ValueReader } from './record-reader';
import { readShape, type Shape } from './shapes';

type ViewConstructor = (new (
  buffer: ArrayBufferLike,
  offset: number,
  length: number,
) => ArrayBufferView) & { BYTES_PER_ELEMENT?: number };

const { parse } = JSON;

/** Compiling a shape's reader costs about as much as reading this many records without it. */
const READS_BEFORE_COMPILING = 100;
/** V8 would make a dictionary of a much longer array that has no items yet. */
const MAX_PREALLOCATED_ITEMS = 1 << 24;

function defineOwn(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/** Reads what `Encoder` wrote. Any other bytes give an error or some harmless value. */
export class Decoder extends Reader implements ValueReader {
  private objects: unknown[] = [];
  private shapes: Shape[] = [];
  /** How many more items all arrays together can have, since each takes at least a byte. */
  private itemBudget = 0;
  private portValues: readonly unknown[] | undefined;

  /** Starts on the message at `start`. */
  open(start: number, length: number): void {
    this.position = start;
    this.end = start + length;
    this.itemBudget = length;
    this.portValues =
      this.readByte() & Flag.HasPortValues ? this.source?.takePortValues() : undefined;
  }

  /** The method's name, if any, and a second string if options come before its arguments. */
  method(): readonly string[] {
    return readShape(this).keys;
  }

  /** The message's one value. */
  body(): unknown {
    try {
      const value = this.readValue();
      if (this.position !== this.end) throw damagedError('it ends too late');
      return value;
    } catch (error) {
      if (!isStackOverflow(error)) throw error;
      throw codedError('ERR_MESSAGE_TOO_LARGE', 'A message is nested too deeply to be read');
    } finally {
      if (this.objects.length > 0) this.objects = [];
      if (this.shapes.length > 0) this.shapes = [];
      this.portValues = undefined;
    }
  }

  /** The first items of a message that is a list. They must be primitives. */
  head(count: number): unknown[] {
    if (this.readByte() !== Tag.Array || this.readCount() < count)
      throw damagedError('it is no list');
    return Array.from({ length: count }, () => this.readValue());
  }

  readValue(): unknown {
    const tag: Tag = this.readByte();
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Int32:
        return this.readInt32();
      case Tag.Float64:
        return this.readFloat64();
      case Tag.ShortString:
        return this.readShortString();
      case Tag.Reference:
        return this.readIndexInto(this.objects);
      case Tag.Array:
        return this.readArray();
      case Tag.NewShape: {
        const shape = readShape(this);
        this.shapes.push(shape);
        return this.readRecord(shape);
      }
      case Tag.KnownShape:
        return this.readRecord(this.readIndexInto(this.shapes));
      default:
        return this.readUncommonValue(tag);
    }
  }

  private readArray(): unknown[] {
    const length = this.readCount();
    if ((this.itemBudget -= length) < 0) throw damagedError('a count is too large');
    const array = this.register(new Array<unknown>(Math.min(length, MAX_PREALLOCATED_ITEMS)));
    for (let i = 0; i < length;) {
      const tag: Tag = this.readByte();
      if (tag === Tag.Int32) {
        array[i] = this.readInt32();
        i = this.readIntegers(array, i + 1, length);
      } else if (tag === Tag.StringRun) i = this.readStringRun(array, i, length);
      else {
        this.position--;
        array[i++] = this.readValue();
      }
    }
    return array;
  }

  /** Puts a run's strings in the array from `index` on, and returns the index after them. */
  private readStringRun(array: unknown[], index: number, length: number): number {
    const count = this.readCount();
    if (count > length - index) throw damagedError('an array has too many items');
    const lengthsAt = this.skip(count);
    const text = this.readString();
    const { bytes } = this;
    for (let i = 0, start = 0; i < count; i++) {
      array[index + i] = text.substring(start, (start += bytes[lengthsAt + i]!));
    }
    return index + count;
  }

  private readRecord(shape: Shape): object {
    return shape.compiledReader ? shape.compiledReader(this) : this.readRecordInLoop(shape);
  }

  private readRecordInLoop(shape: Shape): object {
    const { keys, isAssignable } = shape;
    if (isAssignable && ++shape.readCount === READS_BEFORE_COMPILING)
      shape.compiledReader = compileRecordReader(keys);
    const record = this.register<Record<string, unknown>>({});
    for (let i = 0; i < keys.length; i++) {
      if (isAssignable) record[keys[i]!] = this.readValue();
      else defineOwn(record, keys[i]!, this.readValue(), true);
    }
    return record;
  }

  private readUncommonValue(tag: Tag): unknown {
    switch (tag) {
      case Tag.Latin1:
      case Tag.Utf16:
        return this.readString(tag);
      case Tag.Dictionary:
        return this.readProperties(this.register({}), true);
      case Tag.SparseArray:
        return this.readProperties(this.register(new Array(this.readInt32() >>> 0)), true);
      case Tag.BigInt: {
        const digits = this.readString();
        return digits[0] === '-' ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case Tag.Date:
        return this.register(new Date(this.readNumber()));
      case Tag.RegExp:
        return this.register(new RegExp(this.readString(), this.readString()));
      case Tag.Map: {
        const map = this.register(new Map());
        while (this.hasMoreBeforeEnd()) map.set(this.readValue(), this.readValue());
        return map;
      }
      case Tag.Set: {
        const set = this.register(new Set());
        while (this.hasMoreBeforeEnd()) set.add(this.readValue());
        return set;
      }
      case Tag.Boxed:
        return this.register(Object(this.readValue()));
      case Tag.Error: {
        const error = this.register(createBlankError(this.readIndexInto(ERROR_CLASSES)));
        return this.readProperties(this.readProperties(error, false), true);
      }
      case Tag.Buffer:
        return this.register(this.readBinary(Buffer.allocUnsafe));
      case Tag.ArrayBuffer: {
        const maxByteLength = this.readNumber();
        const allocate = (length: number): Uint8Array =>
          new Uint8Array(
            new ArrayBuffer(length, maxByteLength < 0 ? undefined : { maxByteLength }),
          );
        return this.register(this.readBinary(allocate).buffer);
      }
      case Tag.View:
        return this.readView();
      case Tag.PortValue:
        return this.register(this.readIndexInto(this.portValues ?? []));
      case Tag.Json:
        return parse(this.readString());
      case Tag.FirstItem:
        return (this.readValue() as unknown[])[0];
      default:
        throw damagedError(`it has the unknown tag ${tag}`);
    }
  }

  private readView(): ArrayBufferView {
    const classIndex = this.readInt32();
    // The view was numbered before its buffer.
    const index = this.objects.push(undefined) - 1;
    const buffer = this.readValue() as ArrayBufferLike;
    if (!/ArrayBuffer]$/.test(Object.prototype.toString.call(buffer))) {
      throw damagedError('a view has no buffer');
    }
    const [offset, size] = [this.readNumber(), this.readNumber()];
    if (classIndex < 0) return (this.objects[index] = Buffer.from(buffer, offset, size));
    const View = globalThis[VIEW_CLASSES[classIndex] as 'DataView'] as ViewConstructor | undefined;
    if (!View) {
      const message = `Node ${process.version} has no ${VIEW_CLASSES[classIndex] ?? 'such kind of typed array'}`;
      throw codedError('ERR_NOT_CLONEABLE', message);
    }
    return (this.objects[index] = new View(buffer, offset, size / (View.BYTES_PER_ELEMENT ?? 1)));
  }

  private readProperties<T extends object>(target: T, enumerable: boolean): T {
    while (this.hasMoreBeforeEnd()) {
      const key = this.readString();
      const value = this.readValue();
      if (enumerable && !(key in target)) (target as Record<string, unknown>)[key] = value;
      else defineOwn(target, key, value, enumerable);
    }
    return target;
  }

  private hasMoreBeforeEnd(): boolean {
    if (this.readByte() === Tag.End) return false;
    this.position--;
    return true;
  }

  private readNumber(): number {
    return this.readByte() === Tag.Int32 ? this.readInt32() : this.readFloat64();
  }

  private readIndexInto<T>(table: readonly T[]): T {
    const item = table[this.readInt32()];
    if (item === undefined) throw damagedError('it refers to nothing');
    return item;
  }

  register<T>(object: T): T {
    this.objects.push(object);
    return object;
  }
}
