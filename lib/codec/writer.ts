import { codedError } from '../errors';
import { native } from '../native';
import { Bytes } from './bytes';
import { Tag } from './format';

/** Up to here, a loop in JavaScript beats a call into Node. */
const LOOPED_WRITE = 48;
const NARROWED_FROM = 2048;
const NARROWED_TO = 2 << 20;
const ATTACHED_FROM = 64 << 10;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const { is } = Object;

const isInt32 = (value: number): boolean => is(value | 0, value);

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
