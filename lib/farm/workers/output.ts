// Workers' stdout and stderr. They are always read, so that printing never stalls a worker.

import { Readable } from 'node:stream';
import { after, type Cancel, deadline } from '../../timers';

/** How much of each stream is kept for a reader that has not come yet. */
const UNREAD_BYTES = 4 << 20;
/** Counted for each chunk, so that many small ones stay within the bound too. */
const CHUNK_OVERHEAD = 256;
/** How long `end` waits for a reader that takes nothing. */
const STALL_MS = 1000;
const PARTIAL_LINE_MS = 50;
const PARTIAL_LINE_BYTES = 1 << 20;
const TAIL_BYTES = 8 << 10;

/** One stream for all workers, present and future. */
export class Output {
  private readable: Readable | undefined;
  private unread: Buffer[] = [];
  private unreadBytes = 0;
  private dropped = 0;
  /** The stream has asked for more, and not been given any since. */
  private wanted = false;
  private ended = false;

  get stream(): Readable {
    if (!this.readable) {
      this.readable = new Readable({
        read: () => {
          this.wanted = true;
          this.catchUp();
        },
      });
      if (this.ended) this.close();
    }
    return this.readable;
  }

  write(chunk: Buffer): void {
    if (this.ended || this.readable?.destroyed) return;
    this.unread.push(chunk);
    this.unreadBytes += chunk.length + CHUNK_OVERHEAD;
    if (this.wanted || this.hasReader()) return this.catchUp();
    while (this.unreadBytes > UNREAD_BYTES) {
      const { length } = this.unread.shift()!;
      this.unreadBytes -= length + CHUNK_OVERHEAD;
      this.dropped += length;
    }
  }

  /** Ends the stream, and waits until its reader has had everything. */
  async end(): Promise<void> {
    this.ended = true;
    const { readable } = this;
    if (!readable || readable.destroyed) return;
    this.close();
    if (!this.hasReader()) return;
    await new Promise<void>((resolve) => {
      let cancel: () => void;
      const watch = (left: number): void => {
        cancel = deadline(STALL_MS, () =>
          readable.readableLength < left ? watch(readable.readableLength) : resolve(),
        );
      };
      watch(readable.readableLength);
      readable.once('close', () => {
        cancel();
        resolve();
      });
    });
  }

  private hasReader(): boolean {
    const { readable } = this;
    if (!readable) return false;
    const listeners = readable.listenerCount('data') + readable.listenerCount('readable');
    return listeners > 0 || readable.readableFlowing === true;
  }

  private catchUp(): void {
    const chunks = this.unread;
    if (this.dropped > 0) {
      chunks.unshift(Buffer.from(`[${this.dropped} bytes of unread worker output were dropped]\n`));
    }
    this.unread = [];
    this.unreadBytes = this.dropped = 0;
    this.wanted &&= chunks.length === 0;
    for (const chunk of chunks) this.readable!.push(chunk);
  }

  private close(): void {
    this.catchUp();
    this.readable!.push(null);
  }
}

/** Briefly holds back a worker's unfinished line, so that another's output does not cut into it. */
export class LineJoiner {
  private held: Buffer | undefined;
  private cancel: Cancel | undefined;

  constructor(private readonly output: Output) {}

  add(chunk: Buffer): void {
    const text = this.held ? Buffer.concat([this.held, chunk]) : chunk;
    const whole = text.length > PARTIAL_LINE_BYTES ? text.length : text.lastIndexOf('\n') + 1;
    if (whole > 0) {
      this.held = text.subarray(0, whole);
      this.flush();
    }
    if (whole < text.length) {
      this.held = text.subarray(whole);
      this.cancel ??= after(PARTIAL_LINE_MS, () => this.flush());
    }
  }

  flush(): void {
    const { held } = this;
    this.cancel?.();
    this.held = this.cancel = undefined;
    if (held) this.output.write(held);
  }
}

/** The last bytes of a stream. */
export class Tail {
  private bytes = Buffer.alloc(0);

  add(chunk: Buffer): void {
    this.bytes = Buffer.concat([this.bytes, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
  }

  text(): string {
    return this.bytes.toString();
  }
}
