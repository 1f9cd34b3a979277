import { codedError } from '../errors';
import { native } from '../native';
import { ReusableBuffer } from './reusable-buffer';
import { Tag } from './format';

/** Up to here, a loop in JavaScript beats a call into Node. */
const MAX_SHORT_STRING_LENGTH = 48;
const MIN_NARROWED_LENGTH = 2048;
const MAX_NARROWED_LENGTH = 2 << 20;
const MIN_ATTACHMENT_BYTES = 64 << 10;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const { is } = Object;

const isInt32 = (value: number): boolean => is(value | 0, value);

export class Writer extends ReusableBuffer {
  /** Large binary values. They are copied from where they are, and follow the bytes. */
  attachments: Uint8Array[] | undefined = undefined;
  /** See `Dialect`. */
  local = false;

  /** Makes room for `count` more bytes, moves past them, and returns where they start. */
  protected advance(count: number): number {
    const at = this.position;
    if (at + count > this.capacity) this.grow(at + count);
    this.position = at + count;
    return at;
  }

  private grow(needed: number): void {
    this.checkSize(needed);
    const old = this.bytes;
    this.allocate(Math.min(native().MAX_MESSAGE, Math.max(needed + 4096, old.length * 2)));
    old.copy(this.bytes, 0, 0, this.position);
  }

  writeByte(value: number): void {
    const at = this.advance(1);
    this.bytes[at] = value;
  }

  writeInt32(value: number): void {
    const at = this.advance(4);
    this.view.setInt32(at, value, true);
  }

  /** A tag and a count or index. */
  writeTagAndInt32(tag: Tag, value: number): void {
    const at = this.advance(5);
    this.bytes[at] = tag;
    this.view.setInt32(at + 1, value, true);
  }

  writeNumber(value: number): void {
    if (isInt32(value)) return this.writeTagAndInt32(Tag.Int32, value);
    const at = this.advance(9);
    this.bytes[at] = Tag.Float64;
    this.view.setFloat64(at + 1, value, true);
  }

  /** Writes the numbers from `index` on, or some of them, and returns the index after those. */
  writeNumbers(items: readonly unknown[], index: number, end: number): number {
    this.writeNumber(items[index++] as number);
    const { view } = this;
    const lastStart = this.capacity - 9;
    let at = this.position;
    for (; index < end && at <= lastStart; index++) {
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
  writeString(text: string): void {
    const { length } = text;
    if (length <= MAX_SHORT_STRING_LENGTH) {
      const at = this.advance(length + 2);
      const { bytes } = this;
      let unitsOred = 0;
      for (let i = 0; i < length; i++) unitsOred |= bytes[at + 2 + i] = text.charCodeAt(i);
      bytes[at] = Tag.ShortString;
      bytes[at + 1] = length;
      if (unitsOred <= 0xff) return;
      this.position = at;
    }
    this.writeLongString(text);
  }

  private writeLongString(text: string): void {
    const { length } = text;
    // The pattern is instant on a string that V8 keeps in one-byte form, but slow on any other.
    const narrowAfterwards = length >= MIN_NARROWED_LENGTH && length <= MAX_NARROWED_LENGTH;
    const isUtf16 = narrowAfterwards || BEYOND_LATIN1.test(text);
    const size = isUtf16 ? length * 2 : length;
    this.writeTagAndInt32(isUtf16 ? Tag.Utf16 : Tag.Latin1, size);
    const at = this.advance(size);
    this.bytes.write(text, at, size, isUtf16 ? 'utf16le' : 'latin1');
    if (narrowAfterwards && native().narrow(this.bytes, at, size)) {
      this.position = at - 5;
      this.writeTagAndInt32(Tag.Latin1, length);
      this.position += length;
    }
  }

  /** Strings of up to 255 characters each. */
  writeStringRun(texts: readonly string[]): void {
    this.writeTagAndInt32(Tag.StringRun, texts.length);
    const at = this.advance(texts.length);
    const { bytes } = this;
    for (let i = 0; i < texts.length; i++) bytes[at + i] = texts[i]!.length;
    this.writeString(texts.join(''));
  }

  writeBinary(data: Uint8Array): void {
    if (this.local && data.length >= MIN_ATTACHMENT_BYTES) {
      (this.attachments ??= []).push(data);
      return this.writeInt32(-data.length);
    }
    const at = this.advance(data.length + 4);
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

  writeWords(words: Int32Array): void {
    const at = this.advance(words.length * 4);
    const { view } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(at + i * 4, words[i]!, true);
  }
}
