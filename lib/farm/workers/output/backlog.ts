import type { Spool } from '../../../../binding';
import { native } from '../../../native';
import { CHUNK_OVERHEAD } from '../../../worker/protocol';

const MEMORY_BYTES = 8 << 20;
const SPOOL_READ_BYTES = 64 << 10;

/** Output that has not been read: the oldest in memory, and what does not fit there in a file. */
export class Backlog {
  /** Those before `head` are gone. `Array.shift` would copy the rest each time. */
  private chunks: (Buffer | undefined)[] = [];
  private head = 0;
  private inMemory = 0;
  private spool: Spool | undefined;
  private spooled = 0;
  private dropped = 0;

  /** In bytes, with what each chunk in memory costs beside them. */
  get size(): number {
    return this.inMemory + this.spooled;
  }

  get isEmpty(): boolean {
    return this.size === 0 && this.dropped === 0;
  }

  /** Then drops the oldest, until at most `limit` is left. */
  push(chunk: Buffer, limit: number): void {
    if (this.spooled === 0 && this.inMemory < MEMORY_BYTES) {
      this.chunks.push(chunk);
      this.inMemory += chunk.length + CHUNK_OVERHEAD;
    } else if ((this.spool ??= new (native().Spool)()).push(chunk)) {
      this.spooled += chunk.length;
    } else {
      this.dropped += chunk.length;
    }
    while (this.size > limit) {
      const oldest = this.take();
      if (oldest) this.dropped += oldest.length;
    }
  }

  /** The next chunk, or a line that says how much is missing. */
  shift(): Buffer | undefined {
    let chunk: Buffer | undefined;
    while (!chunk && this.dropped === 0 && this.size > 0) chunk = this.take();
    if (chunk || this.dropped === 0) return chunk;
    const notice = `[${this.dropped} bytes of unread worker output were dropped]\n`;
    this.dropped = 0;
    return Buffer.from(notice);
  }

  clear(): void {
    this.spool?.clear();
    this.chunks = [];
    this.head = this.inMemory = this.spooled = this.dropped = 0;
  }

  /** There is some. Nothing is returned if the file has lost it. */
  private take(): Buffer | undefined {
    const chunk = this.chunks[this.head];
    if (!chunk) {
      const bytes = Buffer.allocUnsafe(Math.min(this.spooled, SPOOL_READ_BYTES));
      this.spooled -= bytes.length;
      if (this.spool!.shift(bytes)) return bytes;
      return void (this.dropped += bytes.length);
    }
    this.inMemory -= chunk.length + CHUNK_OVERHEAD;
    this.chunks[this.head++] = undefined;
    if (this.head * 2 >= this.chunks.length)
      [this.chunks, this.head] = [this.chunks.slice(this.head), 0];
    return chunk;
  }
}
