import { codedError } from '../errors';
import { ReusableBuffer } from './reusable-buffer';
import { Tag } from './format';

const { fromCharCode } = String;

/** Short strings that were read last. Most come again, such as the types of a tree's nodes. */
const stringCache = new Array<string>(512).fill('');
/** A list of character codes for each length. */
const charCodeArrays: number[][] = [];

export function damagedError(what: string): Error {
  return codedError('ERR_SHARED_MEMORY', `A message is damaged: ${what}`);
}

/** Has what travelled beside the bytes of the message being read. */
export interface OutOfBandSource {
  takePortValues(): unknown[];
  readAttachment(into: Uint8Array): void;
}

export class Reader extends ReusableBuffer {
  source: OutOfBandSource | undefined = undefined;
  /** Where the present message ends. Nothing past it is read. */
  end = 0;

  /** Makes the buffer at least this long. Its content is lost if it has to grow. */
  reserve(size: number): void {
    if (size > this.bytes.length) this.allocate(size + (size >>> 4));
  }

  /** Moves past `count` bytes, and returns where they start. */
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

  /** A number of things, each of which takes at least one byte of what is left. */
  readCount(): number {
    const count = this.readInt32();
    if (count < 0 || count > this.end - this.position) throw damagedError('a count is too large');
    return count;
  }

  readFloat64(): number {
    return this.view.getFloat64(this.skip(8), true);
  }

  /** Puts the integers that come next in the array, and returns the index after them. */
  readIntegers(array: unknown[], index: number, length: number): number {
    const { view } = this;
    const lastStart = this.end - 5;
    let at = this.position;
    for (; index < length && at <= lastStart && view.getUint8(at) === Tag.Int32; at += 5) {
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
    // From an odd address, Node would first copy it to new memory. What has a source is read once.
    const shift = this.source ? at & 1 : 0;
    if (shift) bytes.copyWithin(at - 1, at, end);
    return bytes.toString('utf16le', at - shift, end - shift);
  }

  protected readShortString(): string {
    const length = this.readByte();
    const at = this.skip(length);
    if (length === 0) return '';
    const { bytes } = this;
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

  /** Reads what `Writer.blob` wrote, into what `allocate` gives for its length. */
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

  /** Moves past these words if they come next. */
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
