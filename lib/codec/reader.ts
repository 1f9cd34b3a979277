import { codedError } from '../errors';
import { ReusableBuffer } from './reusable-buffer';
import { ByteSize, Tag } from './format';

const { fromCharCode } = String;

/**
 * Recently read short strings, indexed by a hash. Most short strings repeat, as the node types of a
 * syntax tree do, and a hit saves allocating the string again. The length must be a power of two.
 */
const stringCache = new Array<string>(512).fill('');
/** One reusable array of arguments to `fromCharCode` for each string length. */
const charCodeArrays: number[][] = [];

export function damagedError(what: string): Error {
  return codedError('ERR_SHARED_MEMORY', `A message is damaged: ${what}`);
}

/** Supplies the parts of the current message that travel outside its bytes. */
export interface OutOfBandSource {
  /** Returns the values of the `PortPayload` with this id, or undefined if they are lost. */
  takePortValues(id: number): unknown[] | undefined;
  /** Fills `into` with the message's next attachment. */
  readAttachment(into: Uint8Array): void;
}

/** Reads the numbers, strings and binary data that `Writer` wrote, and checks all bounds. */
export class Reader extends ReusableBuffer {
  /**
   * Set for messages from the segment, and undefined for those from Redis. With a source, each
   * message may be read only once, because `readString` then moves bytes within it.
   */
  source: OutOfBandSource | undefined = undefined;
  /** The offset at which the current message ends. Nothing past it is read. */
  end = 0;

  /** Makes `bytes` at least `size` long. Its content is lost if it has to grow. */
  reserve(size: number): void {
    if (size > this.bytes.length) this.allocate(size + (size >>> 4));
  }

  /** Moves `position` past `count` bytes, and returns their offset. */
  skip(count: number): number {
    const at = this.position;
    if (count > this.end - at) throw damagedError('it ends too early');
    this.position = at + count;
    return at;
  }

  readByte(): number {
    return this.bytes[this.skip(1)]!;
  }

  readInt32(): number {
    return this.view.getInt32(this.skip(4), true);
  }

  /**
   * Reads a count of items that each take at least one byte, and refuses a count that the rest of
   * the message could not hold.
   */
  readCount(): number {
    const count = this.readInt32();
    if (count < 0 || count > this.end - this.position) throw damagedError('a count is too large');
    return count;
  }

  readFloat64(): number {
    return this.view.getFloat64(this.skip(8), true);
  }

  /**
   * Reads consecutive Int32 values into `array` from `index` on, and returns the next index to
   * fill.
   */
  readIntegers(array: unknown[], index: number, length: number): number {
    const { view } = this;
    const lastStart = this.end - ByteSize.TaggedInt32;
    let at = this.position;
    for (
      ;
      index < length && at <= lastStart && view.getUint8(at) === Tag.Int32;
      at += ByteSize.TaggedInt32
    ) {
      array[index++] = view.getInt32(at + 1, true);
    }
    this.position = at;
    return index;
  }

  readString(tag: Tag = this.readByte()): string {
    if (tag === Tag.ShortString) return this.readShortString();
    if (tag !== Tag.Latin1 && tag !== Tag.Utf16) throw damagedError('a string is missing');
    const at = this.skip(this.readCount());
    const { bytes, position: end } = this;
    if (tag === Tag.Latin1) return bytes.toString('latin1', at, end);
    // To decode UTF-16 at an odd address, Node first copies it to new memory. Moving the text down
    // by one byte is cheaper. That overwrites part of its length, so it needs a message that is
    // read only once: see `source`.
    const shift = this.source ? at & 1 : 0;
    if (shift) bytes.copyWithin(at - 1, at, end);
    return bytes.toString('utf16le', at - shift, end - shift);
  }

  protected readShortString(): string {
    const length = this.readByte();
    const at = this.skip(length);
    if (length === 0) return '';
    const { bytes } = this;
    // The hash uses only the length and the first, middle and last bytes. A hit is then compared in
    // full.
    const endsHash = bytes[at]! * 31 + bytes[at + length - 1]! * 7;
    const cacheIndex =
      (length * 67 + endsHash + bytes[at + (length >> 1)]! * 131) & (stringCache.length - 1);
    const cached = stringCache[cacheIndex]!;
    let same = cached.length === length;
    for (let i = 0; same && i < length; i++) same = cached.charCodeAt(i) === bytes[at + i];
    if (same) return cached;
    const charCodes = (charCodeArrays[length] ??= new Array<number>(length).fill(0));
    for (let i = 0; i < length; i++) charCodes[i] = bytes[at + i]!;
    return (stringCache[cacheIndex] = fromCharCode(...charCodes));
  }

  /**
   * Reads what `Writer.writeBinary` wrote, into the array that `allocate` returns for its length.
   */
  readBinary<T extends Uint8Array>(allocate: (length: number) => T): T {
    const length = this.readInt32();
    if (length >= 0) {
      const at = this.skip(length);
      const target = allocate(length);
      target.set(new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + at, length));
      return target;
    }
    if (!this.source) throw damagedError('an attachment is missing');
    const target = allocate(-length);
    this.source.readAttachment(target);
    return target;
  }

  /** Moves past `words` and returns true if the next bytes equal them. Otherwise returns false. */
  skipIfNext(words: Int32Array): boolean {
    const { view, position } = this;
    if (words.length * 4 > this.end - position) return false;
    for (let i = 0; i < words.length; i++) {
      if (view.getInt32(position + i * 4, true) !== words[i]) return false;
    }
    this.position += words.length * 4;
    return true;
  }
}
