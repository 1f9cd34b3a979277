import { codedError } from '../errors';
import { Bytes } from './bytes';
import { Tag } from './format';

const { fromCharCode } = String;

/** Short strings that were read last. Most come again, such as the types of a tree's nodes. */
const recent = new Array<string>(512).fill('');
/** A list of character codes for each length. */
const codes: number[][] = [];

export function damaged(what: string): Error {
  return codedError('ERR_SHARED_MEMORY', `A message is damaged: ${what}`);
}

/** Has what travelled beside the bytes of the message being read. */
export interface Source {
  takePortValues(): unknown[];
  readAttachment(into: Uint8Array): void;
}

export class Reader extends Bytes {
  source: Source | undefined = undefined;
  /** Where the present message ends. Nothing past it is read. */
  end = 0;

  /** Makes the buffer at least this long. Its content is lost if it has to grow. */
  reserve(size: number): void {
    if (size > this.bytes.length) this.allocate(size + (size >>> 4));
  }

  /** Moves past `count` bytes, and returns where they start. */
  skip(count: number): number {
    const at = this.position;
    if (count > this.end - at) throw damaged('it ends too early');
    this.position = at + count;
    return at;
  }

  byte(): number {
    return this.bytes[this.skip(1)]!;
  }

  int32(): number {
    return this.view.getInt32(this.skip(4), true);
  }

  /** A number of things, each of which takes at least one byte of what is left. */
  count(): number {
    const count = this.int32();
    if (count < 0 || count > this.end - this.position) throw damaged('a count is too large');
    return count;
  }

  float64(): number {
    return this.view.getFloat64(this.skip(8), true);
  }

  /** Puts the integers that come next in the array, and returns the index after them. */
  integers(array: unknown[], index: number, length: number): number {
    const { view } = this;
    const last = this.end - 5;
    let at = this.position;
    for (; index < length && at <= last && view.getUint8(at) === Tag.Int32; at += 5) {
      array[index++] = view.getInt32(at + 1, true);
    }
    this.position = at;
    return index;
  }

  string(tag: Tag = this.byte()): string {
    if (tag === Tag.ShortString) return this.shortString();
    if (tag !== Tag.Latin1 && tag !== Tag.Utf16) throw damaged('a string is missing');
    const at = this.skip(this.count());
    const { bytes, position: end } = this;
    if (tag === Tag.Latin1) return bytes.toString('latin1', at, end);
    // From an odd address, Node would first copy it to new memory. What has a source is read once.
    const shift = this.source ? at & 1 : 0;
    if (shift) bytes.copyWithin(at - 1, at, end);
    return bytes.toString('utf16le', at - shift, end - shift);
  }

  protected shortString(): string {
    const length = this.byte();
    const at = this.skip(length);
    if (length === 0) return '';
    const { bytes } = this;
    const ends = bytes[at]! * 31 + bytes[at + length - 1]! * 7;
    const slot = (length * 67 + ends + bytes[at + (length >> 1)]! * 131) & (recent.length - 1);
    const known = recent[slot]!;
    let same = known.length === length;
    for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[at + i];
    if (same) return known;
    const list = (codes[length] ??= new Array<number>(length).fill(0));
    for (let i = 0; i < length; i++) list[i] = bytes[at + i]!;
    return (recent[slot] = fromCharCode(...list));
  }

  /** Reads what `Writer.blob` wrote, into what `allocate` gives for its length. */
  blob<T extends Uint8Array>(allocate: (length: number) => T): T {
    const length = this.int32();
    if (length >= 0) {
      const at = this.skip(length);
      const target = allocate(length);
      target.set(new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + at, length));
      return target;
    }
    if (!this.source) throw damaged('an attachment is missing');
    const target = allocate(-length);
    this.source.readAttachment(target);
    return target;
  }

  /** Moves past these words if they come next. */
  match(words: Int32Array): boolean {
    const { view, position } = this;
    if (words.length * 4 > this.end - position) return false;
    for (let i = 0; i < words.length; i++) {
      if (view.getInt32(position + i * 4, true) !== words[i]) return false;
    }
    this.position += words.length * 4;
    return true;
  }
}
