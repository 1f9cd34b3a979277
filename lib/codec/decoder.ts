import { codedError } from '../errors';
import { native } from '../native';
import { createBlankError } from './error-parts';
import { ERROR_CLASSES, Flag, isStackOverflow, Tag, VIEW_CLASSES } from './format';
import { damagedError, Reader } from './reader';
import { compileRecordReader, type ValueReader } from './record-reader';
import { readShape, type Shape } from './shapes';

/** From this size on, a message is decoded only if the system has memory for its values. */
const LARGE_MESSAGE_BYTES = 8 << 20;

type ViewConstructor = (new (
  buffer: ArrayBufferLike,
  offset: number,
  length: number | undefined,
) => ArrayBufferView) & { BYTES_PER_ELEMENT?: number };

const { parse } = JSON;

/** Compiling a shape's reader costs about as much as reading this many records without it. */
const READS_BEFORE_COMPILING = 100;
/** For a much larger length, V8 gives `new Array(length)` the slow storage of a hash table. */
const MAX_PREALLOCATED_ITEMS = 1 << 24;

function defineOwn(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/**
 * Reads the messages that `Encoder` wrote, in the format of format.ts. Damaged bytes give an error
 * or some harmless value.
 *
 * To read a message, copy it into `bytes` (after `reserve`, if it may not fit) and call `open`.
 * Then call `readMethod` if the message is a call, and `readBody`. Call `trim` when `bytes` is no
 * longer needed.
 */
export class Decoder extends Reader implements ValueReader {
  /** The objects of the current message, indexed by the numbers that `Tag.Reference` uses. */
  private objects: unknown[] = [];
  /** The shapes of the current message, indexed by the numbers that `Tag.KnownShape` uses. */
  private shapes: Shape[] = [];
  /**
   * How many more items the message's arrays may claim in total. Each item takes at least one byte,
   * so this stops nested arrays with damaged lengths from allocating more than the message can
   * fill.
   */
  private itemBudget = 0;
  private portValues: readonly unknown[] | undefined;

  /** Begins the message of `length` bytes at offset `start` in `bytes`, and reads its flags. */
  open(start: number, length: number): void {
    this.position = start;
    this.end = start + length;
    this.itemBudget = length;
    const hasPortValues = this.readByte() & Flag.HasPortValues;
    this.portValues = hasPortValues ? this.takePortValues() : undefined;
    // V8 aborts the process if the system refuses to let its heap grow. A message's values take
    // about its size again, and text that is still to be parsed as JSON takes as much once more.
    if (length >= LARGE_MESSAGE_BYTES && this.source && !native().canAllocate(2 * length))
      throw codedError('ERR_MEMORY_ALLOCATION_FAILED', `${length} bytes`);
  }

  private takePortValues(): unknown[] {
    if (this.end - this.position < 4) throw damagedError('it ends too early');
    const values = this.source?.takePortValues(this.view.getInt32((this.end -= 4), true));
    if (!values) throw damagedError('its port values are missing');
    return values;
  }

  /**
   * Reads the method of a call. Returns `[name]` for an ordinary call, `[name, '']` if a
   * `ControlHeader` comes before the arguments, and `[]` if the method has no name. See `Method`
   * and `controlledMethod` in messages.ts.
   */
  readMethod(): readonly string[] {
    return readShape(this).keys;
  }

  /** Reads and returns the message's value, which must reach exactly to the message's end. */
  readBody(): unknown {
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

  /**
   * Reads only the first `count` items of a message whose value is an array. They must be
   * primitives. This recovers the leading fields of a message that `readBody` cannot read.
   */
  readLeadingItems(count: number): unknown[] {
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
        return this.readIndexedItem(this.objects);
      case Tag.Array:
        return this.readArray();
      case Tag.NewShape: {
        const shape = readShape(this);
        this.shapes.push(shape);
        return this.readRecord(shape);
      }
      case Tag.KnownShape:
        return this.readRecord(this.readIndexedItem(this.shapes));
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
        // Step back, so that `readValue` sees the tag.
        this.position--;
        array[i++] = this.readValue();
      }
    }
    return array;
  }

  /** Reads a string run into `array` from `index` on, and returns the next index to fill. */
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

  /**
   * Reads a record whose shape has no compiled reader, and compiles one once the shape is common.
   */
  private readRecordInLoop(shape: Shape): object {
    const { keys, isAssignable } = shape;
    if (isAssignable && ++shape.readCount === READS_BEFORE_COMPILING)
      shape.compiledReader = compileRecordReader(keys);
    const record = this.register<Record<string, unknown>>({});
    for (let i = 0; i < keys.length; i++) {
      if (isAssignable) record[keys[i]!] = this.readValue();
      else defineOwn(record, keys[i]!, this.readValue(), /* enumerable */ true);
    }
    return record;
  }

  /** Handles the less frequent tags, so that `readValue` stays small. */
  private readUncommonValue(tag: Tag): unknown {
    switch (tag) {
      case Tag.Latin1:
      case Tag.Utf16:
        return this.readString(tag);
      case Tag.Dictionary:
        return this.readProperties(this.register({}), /* enumerable */ true);
      case Tag.SparseArray:
        return this.readProperties(
          this.register(new Array(this.readInt32() >>> 0)),
          /* enumerable */ true,
        );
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
        const error = this.register(createBlankError(this.readIndexedItem(ERROR_CLASSES)));
        this.readProperties(error, /* enumerable */ false);
        return this.readProperties(error, /* enumerable */ true);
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
        return this.register(this.readIndexedItem(this.portValues ?? []));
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
    // The encoder numbered the view before its buffer, so reserve the view's number first.
    const index = this.objects.push(undefined) - 1;
    const buffer = this.readValue() as ArrayBufferLike;
    if (!/ArrayBuffer]$/.test(Object.prototype.toString.call(buffer))) {
      throw damagedError('a view has no buffer');
    }
    const [offset, size] = [this.readNumber(), this.readNumber()];
    // An index of -1 stands for a Node Buffer.
    if (classIndex < 0) return (this.objects[index] = Buffer.from(buffer, offset, size));
    const View = globalThis[VIEW_CLASSES[classIndex] as 'DataView'] as ViewConstructor | undefined;
    if (!View) {
      const message = `Node ${process.version} has no ${VIEW_CLASSES[classIndex] ?? 'such kind of typed array'}`;
      throw codedError('ERR_NOT_CLONEABLE', message);
    }
    const length = size < 0 ? undefined : size / (View.BYTES_PER_ELEMENT ?? 1);
    return (this.objects[index] = new View(buffer, offset, length));
  }

  /** Reads entries into `target` as its own properties. */
  private readProperties<T extends object>(target: T, enumerable: boolean): T {
    while (this.hasMoreBeforeEnd()) {
      const key = this.readString();
      const value = this.readValue();
      // Assignment is faster, but for an inherited key such as `__proto__` it could run a setter.
      if (enumerable && !(key in target)) (target as Record<string, unknown>)[key] = value;
      else defineOwn(target, key, value, enumerable);
    }
    return target;
  }

  /** Consumes an End tag and returns false if one comes next. Otherwise consumes nothing. */
  private hasMoreBeforeEnd(): boolean {
    if (this.readByte() === Tag.End) return false;
    this.position--;
    return true;
  }

  private readNumber(): number {
    return this.readByte() === Tag.Int32 ? this.readInt32() : this.readFloat64();
  }

  /** Reads an int32 index, and returns the item of `table` at that index. */
  private readIndexedItem<T>(table: readonly T[]): T {
    const item = table[this.readInt32()];
    if (item === undefined) throw damagedError('it refers to nothing');
    return item;
  }

  /** Gives `object` the next number, so that a later `Tag.Reference` can refer to it. */
  register<T>(object: T): T {
    this.objects.push(object);
    return object;
  }
}
