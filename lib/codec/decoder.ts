import { codedError } from '../errors';
import { blankError } from './error-parts';
import { ERRORS, Flag, isStackOverflow, Tag, VIEWS } from './format';
import { damaged, Reader } from './reader';
import { compileReader, type Values } from './record-reader';
import { readShape, type Shape } from './shapes';

type ViewConstructor = (new (
  buffer: ArrayBufferLike,
  offset: number,
  length: number,
) => ArrayBufferView) & { BYTES_PER_ELEMENT?: number };

const { parse } = JSON;

/** Compiling a shape's reader costs about as much as reading this many records without it. */
const COMPILED_AFTER = 100;
/** V8 would make a dictionary of a much longer array that has no items yet. */
const PRESIZED = 1 << 24;

function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/** Reads what `Encoder` wrote. Any other bytes give an error or some harmless value. */
export class Decoder extends Reader implements Values {
  private objects: unknown[] = [];
  private shapes: Shape[] = [];
  /** How many more items all arrays together can have, since each takes at least a byte. */
  private places = 0;
  private portValues: readonly unknown[] | undefined;

  /** Starts on the message at `start`. */
  open(start: number, length: number): void {
    this.position = start;
    this.end = start + length;
    this.places = length;
    this.portValues = this.byte() & Flag.Carried ? this.source?.takePortValues() : undefined;
  }

  /** The method's name, if any, and a second string if options come before its arguments. */
  method(): readonly string[] {
    return readShape(this).keys;
  }

  /** The message's one value. */
  body(): unknown {
    try {
      const value = this.value();
      if (this.position !== this.end) throw damaged('it ends too late');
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
    if (this.byte() !== Tag.Array || this.count() < count) throw damaged('it is no list');
    return Array.from({ length: count }, () => this.value());
  }

  value(): unknown {
    const tag: Tag = this.byte();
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
        return this.int32();
      case Tag.Float64:
        return this.float64();
      case Tag.ShortString:
        return this.shortString();
      case Tag.Reference:
        return this.pick(this.objects);
      case Tag.Array:
        return this.array();
      case Tag.NewShape: {
        const shape = readShape(this);
        this.shapes.push(shape);
        return this.record(shape);
      }
      case Tag.KnownShape:
        return this.record(this.pick(this.shapes));
      default:
        return this.rare(tag);
    }
  }

  private array(): unknown[] {
    const length = this.count();
    if ((this.places -= length) < 0) throw damaged('a count is too large');
    const array = this.keep(new Array<unknown>(Math.min(length, PRESIZED)));
    for (let i = 0; i < length;) {
      const tag: Tag = this.byte();
      if (tag === Tag.Int32) {
        array[i] = this.int32();
        i = this.integers(array, i + 1, length);
      } else if (tag === Tag.Run) i = this.run(array, i, length);
      else {
        this.position--;
        array[i++] = this.value();
      }
    }
    return array;
  }

  /** Puts a run's strings in the array from `index` on, and returns the index after them. */
  private run(array: unknown[], index: number, length: number): number {
    const count = this.count();
    if (count > length - index) throw damaged('an array has too many items');
    const lengths = this.skip(count);
    const text = this.string();
    const { bytes } = this;
    for (let i = 0, start = 0; i < count; i++) {
      array[index + i] = text.substring(start, (start += bytes[lengths + i]!));
    }
    return index + count;
  }

  private record(shape: Shape): object {
    return shape.reader ? shape.reader(this) : this.unfamiliarRecord(shape);
  }

  private unfamiliarRecord(shape: Shape): object {
    const { keys, assignable } = shape;
    if (assignable && ++shape.reads === COMPILED_AFTER) shape.reader = compileReader(keys);
    const record = this.keep<Record<string, unknown>>({});
    for (let i = 0; i < keys.length; i++) {
      if (assignable) record[keys[i]!] = this.value();
      else define(record, keys[i]!, this.value(), true);
    }
    return record;
  }

  private rare(tag: Tag): unknown {
    switch (tag) {
      case Tag.Latin1:
      case Tag.Utf16:
        return this.string(tag);
      case Tag.Dictionary:
        return this.properties(this.keep({}), true);
      case Tag.SparseArray:
        return this.properties(this.keep(new Array(this.int32() >>> 0)), true);
      case Tag.BigInt: {
        const digits = this.string();
        return digits[0] === '-' ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case Tag.Date:
        return this.keep(new Date(this.number()));
      case Tag.RegExp:
        return this.keep(new RegExp(this.string(), this.string()));
      case Tag.Map: {
        const map = this.keep(new Map());
        while (this.hasMore()) map.set(this.value(), this.value());
        return map;
      }
      case Tag.Set: {
        const set = this.keep(new Set());
        while (this.hasMore()) set.add(this.value());
        return set;
      }
      case Tag.Boxed:
        return this.keep(Object(this.value()));
      case Tag.Error: {
        const error = this.keep(blankError(this.pick(ERRORS)));
        return this.properties(this.properties(error, false), true);
      }
      case Tag.Buffer:
        return this.keep(this.blob(Buffer.allocUnsafe));
      case Tag.ArrayBuffer: {
        const maxByteLength = this.number();
        const allocate = (length: number): Uint8Array =>
          new Uint8Array(
            new ArrayBuffer(length, maxByteLength < 0 ? undefined : { maxByteLength }),
          );
        return this.keep(this.blob(allocate).buffer);
      }
      case Tag.View:
        return this.bufferView();
      case Tag.Carried:
        return this.keep(this.pick(this.portValues ?? []));
      case Tag.Json:
        return parse(this.string());
      case Tag.Only:
        return (this.value() as unknown[])[0];
      default:
        throw damaged(`it has the unknown tag ${tag}`);
    }
  }

  private bufferView(): ArrayBufferView {
    const kind = this.int32();
    // The view was numbered before its buffer.
    const index = this.objects.push(undefined) - 1;
    const buffer = this.value() as ArrayBufferLike;
    if (!/ArrayBuffer]$/.test(Object.prototype.toString.call(buffer))) {
      throw damaged('a view has no buffer');
    }
    const [offset, size] = [this.number(), this.number()];
    if (kind < 0) return (this.objects[index] = Buffer.from(buffer, offset, size));
    const View = globalThis[VIEWS[kind] as 'DataView'] as ViewConstructor | undefined;
    if (!View) {
      const message = `Node ${process.version} has no ${VIEWS[kind] ?? 'such kind of typed array'}`;
      throw codedError('ERR_NOT_CLONEABLE', message);
    }
    return (this.objects[index] = new View(buffer, offset, size / (View.BYTES_PER_ELEMENT ?? 1)));
  }

  private properties<T extends object>(target: T, enumerable: boolean): T {
    while (this.hasMore()) {
      const key = this.string();
      const value = this.value();
      if (enumerable && !(key in target)) (target as Record<string, unknown>)[key] = value;
      else define(target, key, value, enumerable);
    }
    return target;
  }

  private hasMore(): boolean {
    if (this.byte() === Tag.End) return false;
    this.position--;
    return true;
  }

  private number(): number {
    return this.byte() === Tag.Int32 ? this.int32() : this.float64();
  }

  private pick<T>(from: readonly T[]): T {
    const item = from[this.int32()];
    if (item === undefined) throw damaged('it refers to nothing');
    return item;
  }

  keep<T>(object: T): T {
    this.objects.push(object);
    return object;
  }
}
