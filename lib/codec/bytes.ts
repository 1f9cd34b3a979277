import { codedError } from '../errors';
import { native } from '../native';
import { KEPT_BYTES, Tag } from './format';

/** Up to here, a loop in JavaScript beats a call into Node. */
const LOOPED_WRITE = 48;
const LOOPED_READ = 12;
const NARROWED_FROM = 2048;
const NARROWED_TO = 2 << 20;
const ATTACHED_FROM = 64 << 10;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const { fromCharCode } = String;

/** A buffer that is reused from message to message, and a position in it. */
class Bytes {
  bytes!: Buffer;
  protected view!: DataView;
  position = 0;

  constructor(private readonly initialSize: number) {
    this.allocate(initialSize);
  }

  /** Replaces the buffer with an uninitialised one. */
  protected allocate(size: number): void {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, size);
  }

  /** Lets go of a buffer that a large message left behind. */
  trim(): void {
    if (this.bytes.length > KEPT_BYTES) this.allocate(this.initialSize);
  }
}

export class Writer extends Bytes {
  /** Large binary values. They are copied from where they are, and follow the bytes. */
  attachments: Uint8Array[] | undefined = undefined;
  canAttach = false;

  /** Makes room for `count` more bytes, moves past them, and returns where they start. */
  protected take(count: number): number {
    const at = this.position;
    if (at + count > this.bytes.length) this.grow(at + count);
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
    if ((value | 0) === value && (value !== 0 || 1 / value > 0)) {
      return this.tagged(Tag.Int32, value);
    }
    const at = this.take(9);
    this.bytes[at] = Tag.Float64;
    this.view.setFloat64(at + 1, value, true);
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

  blob(data: Uint8Array): void {
    if (this.canAttach && data.length >= ATTACHED_FROM) {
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

  string(tag: Tag = this.byte()): string {
    if (tag === Tag.ShortString) return this.shortString(this.byte());
    if (tag !== Tag.Latin1 && tag !== Tag.Utf16) throw damaged('a string is missing');
    const at = this.skip(this.count());
    return this.bytes.toString(tag === Tag.Utf16 ? 'utf16le' : 'latin1', at, this.position);
  }

  private shortString(length: number): string {
    let at = this.skip(length);
    const { bytes, position: end } = this;
    if (length > LOOPED_READ) return bytes.toString('latin1', at, end);
    let text = '';
    for (; at + 4 <= end; at += 4) {
      text += fromCharCode(bytes[at]!, bytes[at + 1]!, bytes[at + 2]!, bytes[at + 3]!);
    }
    for (; at < end; at++) text += fromCharCode(bytes[at]!);
    return text;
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
