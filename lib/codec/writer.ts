import { codedError } from '../errors';
import { native } from '../native';
import { ReusableBuffer } from './reusable-buffer';
import { ByteSize, Tag } from './format';
import { isShared } from './intrinsics';

/** Up to this length, a loop in JavaScript copies a string faster than `Buffer#write` does. */
const MAX_SHORT_STRING_LENGTH = 48;
/**
 * A string whose length is in this range is written as UTF-16, and Rust then narrows it to Latin-1
 * if that loses nothing. See `writeLongString`.
 */
const MIN_NARROWED_LENGTH = 2048;
const MAX_NARROWED_LENGTH = 2 << 20;
/** From this size on, a binary value may become an attachment. See `writeBinary`. */
const MIN_ATTACHMENT_BYTES = 64 << 10;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const { is } = Object;

/** Returns false for -0, which an int32 cannot hold. */
const isInt32 = (value: number): boolean => is(value | 0, value);

/** Writes the numbers, strings and binary data of format.ts into a buffer that grows as needed. */
export class Writer extends ReusableBuffer {
  /**
   * Large binary values that are not copied into `bytes`. Rust copies them straight from the user's
   * memory into the segment, after the message's bytes.
   */
  attachments: Uint8Array[] | undefined = undefined;
  /** See `CodecOptions.viaSegment`. */
  viaSegment = false;

  /**
   * Reserves `count` bytes, moves `position` past them, and returns their offset. It may replace
   * `bytes` and `view`, so read those fields afterwards.
   */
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

  writeTagAndInt32(tag: Tag, value: number): void {
    const at = this.advance(ByteSize.TaggedInt32);
    this.bytes[at] = tag;
    this.view.setInt32(at + 1, value, true);
  }

  writeNumber(value: number): void {
    if (isInt32(value)) return this.writeTagAndInt32(Tag.Int32, value);
    const at = this.advance(ByteSize.TaggedFloat64);
    this.bytes[at] = Tag.Float64;
    this.view.setFloat64(at + 1, value, true);
  }

  /**
   * Writes the consecutive numbers in `items` from `index` on, and returns the index of the first
   * item that it did not write. It writes at least one number, and stops early when the buffer is
   * full, so that the loop never has to grow it.
   */
  writeNumbers(items: readonly unknown[], index: number, end: number): number {
    this.writeNumber(items[index++] as number);
    const { view } = this;
    const lastStart = this.capacity - ByteSize.TaggedFloat64;
    let at = this.position;
    for (; index < end && at <= lastStart; index++) {
      const item = items[index];
      if (typeof item !== 'number') break;
      if (isInt32(item)) {
        view.setUint8(at, Tag.Int32);
        view.setInt32(at + 1, item, true);
        at += ByteSize.TaggedInt32;
      } else {
        view.setUint8(at, Tag.Float64);
        view.setFloat64(at + 1, item, true);
        at += ByteSize.TaggedFloat64;
      }
    }
    this.position = at;
    return index;
  }

  /**
   * Writes Latin-1 or UTF-16, and never UTF-8. V8 stores strings in those two forms, so they copy
   * fast, and lone surrogates survive.
   */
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
      // A character is beyond Latin-1, so discard the bytes that were just written.
      this.position = at;
    }
    this.writeLongString(text);
  }

  private writeLongString(text: string): void {
    const { length } = text;
    // BEYOND_LATIN1 answers at once for a string that V8 stores with one byte for each character,
    // but scans any other string slowly. Writing UTF-16 and narrowing it in Rust avoids that scan.
    const narrowAfterwards = length >= MIN_NARROWED_LENGTH && length <= MAX_NARROWED_LENGTH;
    const isUtf16 = narrowAfterwards || BEYOND_LATIN1.test(text);
    const size = isUtf16 ? length * 2 : length;
    this.writeTagAndInt32(isUtf16 ? Tag.Utf16 : Tag.Latin1, size);
    const at = this.advance(size);
    this.bytes.write(text, at, size, isUtf16 ? 'utf16le' : 'latin1');
    if (narrowAfterwards && native().narrowToLatin1(this.bytes, at, size)) {
      // The text is Latin-1 and half as long, so write its tag and length again.
      this.position = at - ByteSize.TaggedInt32;
      this.writeTagAndInt32(Tag.Latin1, length);
      this.position += length;
    }
  }

  /** Each string must have at most 255 characters. */
  writeStringRun(texts: readonly string[]): void {
    this.writeTagAndInt32(Tag.StringRun, texts.length);
    const at = this.advance(texts.length);
    const { bytes } = this;
    for (let i = 0; i < texts.length; i++) bytes[at + i] = texts[i]!.length;
    this.writeString(texts.join(''));
  }

  writeBinary(data: Uint8Array): void {
    if (this.viaSegment && data.length >= MIN_ATTACHMENT_BYTES && !isShared(data)) {
      (this.attachments ??= []).push(data);
      // A negative length tells the reader that the bytes are an attachment.
      return this.writeInt32(-data.length);
    }
    const at = this.advance(data.length + 4);
    this.view.setInt32(at, data.length, true);
    this.bytes.set(data, at + 4);
  }

  /** Throws ERR_MESSAGE_TOO_LARGE if `size` and the attachments together exceed the limit. */
  checkSize(size = this.position): void {
    for (const { length } of this.attachments ?? []) size += length;
    if (size > native().MAX_MESSAGE) {
      throw codedError('ERR_MESSAGE_TOO_LARGE', 'it is larger than 1 GiB');
    }
  }

  /** Copies 32-bit words as they are. Shape definitions are cached in this form. */
  writeWords(words: Int32Array): void {
    const at = this.advance(words.length * 4);
    const { view } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(at + i * 4, words[i]!, true);
  }
}
