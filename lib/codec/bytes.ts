import { codedError } from '../errors';
import { native } from '../native';
import { KEPT_BYTES, Tag } from './format';

/** Up to here, a loop in JavaScript beats a call into Node. */
const LOOPED_WRITE = 48;
const NARROWED_FROM = 2048;
const NARROWED_TO = 2 << 20;
const ATTACHED_FROM = 64 << 10;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const { fromCharCode } = String;
const { is } = Object;

/** Short strings that were read last. Most come again, such as the types of a tree's nodes. */
const recent = new Array<string>(512).fill('');
/** A list of character codes for each length. */
const codes: number[][] = [];

const isInt32 = (value: number): boolean => is(value | 0, value);

/** A buffer that is reused from message to message, and a position in it. */
class Bytes {
  bytes!: Buffer;
  protected view!: DataView;
  /** The length of `bytes`. */
  protected size = 0;
  position = 0;

  constructor(private readonly initialSize: number) {
    this.allocate(initialSize);
  }

  /** Replaces the buffer with an uninitialised one. */
  protected allocate(size: number): void {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.size = size;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, size);
  }

  /** Lets go of a buffer that a large message left behind. */
  trim(): void {
    if (this.size > KEPT_BYTES) this.allocate(this.initialSize);
  }
}

export class Writer extends Bytes {
  /** Large binary values. They are copied from where they are, and follow the bytes. */
  attachments: Uint8Array[] | undefined = undefined;
  /** See `Dialect`. */
  local = false;

  /** Makes room for `count` more bytes, moves past them, and returns where they start. */
  protected take(count: number): number {
    const at = this.position;
    if (at + count > this.size) this.grow(at + count);
    this.position = at + count;
    return at;
  }

  private grow(needed: number): void {
    this.checkSize(needed);
    const old = this.bytes;
    this.allocate(Math.min(native().MAX_MESSAGE, Math.max(needed + 4096, old.length * 2)));
    old.copy(this.bytes, 0, 0, this.position);
  }

  byte(value: number): void {
    const at = this.take(1);
    this.bytes[at] = value;
  }

  int32(value: number): void {
    const at = this.take(4);
    this.view.setInt32(at, value, true);
  }

  /** A tag and a count or index. */
  tagged(tag: Tag, value: number): void {
    const at = this.take(5);
    this.bytes[at] = tag;
    this.view.setInt32(at + 1, value, true);
  }

  number(value: number): void {
    if (isInt32(value)) return this.tagged(Tag.Int32, value);
    const at = this.take(9);
    this.bytes[at] = Tag.Float64;
    this.view.setFloat64(at + 1, value, true);
  }

  /** Writes the numbers from `index` on, or some of them, and returns the index after those. */
  numbers(items: readonly unknown[], index: number, end: number): number {
    this.number(items[index++] as number);
    const { view } = this;
    const last = this.size - 9;
    let at = this.position;
    for (; index < end && at <= last; index++) {
      const item = items[index];
      if (typeof item !== 'number') break;
      if (isInt32(item)) {
        view.setUint8(at, Tag.Int32);
        view.setInt32(at + 1, item, true);
        at += 5;
      } else {
        view.setUint8(at, Tag.Float64);
        view.setFloat64(at + 1, item, true);
        at += 9;
      }
    }
    this.position = at;
    return index;
  }

  /** Never UTF-8: these two are V8's own forms, so they copy fast and keep lone surrogates. */
  string(text: string): void {
    const { length } = text;
    if (length <= LOOPED_WRITE) {
      const at = this.take(length + 2);
      const { bytes } = this;
      let all = 0;
      for (let i = 0; i < length; i++) all |= bytes[at + 2 + i] = text.charCodeAt(i);
      bytes[at] = Tag.ShortString;
      bytes[at + 1] = length;
      if (all <= 0xff) return;
      this.position = at;
    }
    this.longString(text);
  }

  private longString(text: string): void {
    const { length } = text;
    // The pattern is instant on a string that V8 keeps in one-byte form, but slow on any other.
    const unsure = length >= NARROWED_FROM && length <= NARROWED_TO;
    const wide = unsure || BEYOND_LATIN1.test(text);
    const size = wide ? length * 2 : length;
    this.tagged(wide ? Tag.Utf16 : Tag.Latin1, size);
    const at = this.take(size);
    this.bytes.write(text, at, size, wide ? 'utf16le' : 'latin1');
    if (unsure && native().narrow(this.bytes, at, size)) {
      this.position = at - 5;
      this.tagged(Tag.Latin1, length);
      this.position += length;
    }
  }

  /** Strings of up to 255 characters each. */
  run(texts: readonly string[]): void {
    this.tagged(Tag.Run, texts.length);
    const at = this.take(texts.length);
    const { bytes } = this;
    for (let i = 0; i < texts.length; i++) bytes[at + i] = texts[i]!.length;
    this.string(texts.join(''));
  }

  blob(data: Uint8Array): void {
    if (this.local && data.length >= ATTACHED_FROM) {
      (this.attachments ??= []).push(data);
      return this.int32(-data.length);
    }
    const at = this.take(data.length + 4);
    this.view.setInt32(at, data.length, true);
    this.bytes.set(data, at + 4);
  }

  /** Throws if the bytes and their attachments together are too many. */
  checkSize(size = this.position): void {
    for (const { length } of this.attachments ?? []) size += length;
    if (size > native().MAX_MESSAGE) {
      throw codedError('ERR_MESSAGE_TOO_LARGE', 'it is larger than 1 GiB');
    }
  }

  words(words: Int32Array): void {
    const at = this.take(words.length * 4);
    const { view } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(at + i * 4, words[i]!, true);
  }
}

export function damaged(what: string): Error {
  return codedError('ERR_SHARED_MEMORY', `A message is damaged: ${what}`);
}

/** Has what travelled beside the bytes of the message being read. */
export interface Source {
  takeCarried(): unknown[];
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
