import { Readable } from 'node:stream';
import { type Cancel, deadline } from '../../../timers';
import { Backlog } from './backlog';

/** Workers wait for a reader that is this far behind. With no reader, this much is kept. */
const UNREAD_BYTES = 4 << 20;
/** How much is kept for a reader that has stopped. */
const SPOOLED_BYTES = 1 << 30;
/** A reader that takes nothing for this long has stopped. It may be waiting for a call to end. */
const STALL_MS = 1000;

/** The stdout or stderr of all workers, present and future, as one stream. */
export class Output {
  private readable: Readable | undefined;
  private readonly backlog = new Backlog();
  /** The stream has asked for more, and not been given enough since. */
  private wanted = false;
  private reads = 0;
  /** How to resume each worker that waits for the reader. */
  private readonly waiting = new Set<() => void>();
  private cancelWatch: Cancel | undefined;
  private stalled = false;
  private ended = false;

  get stream(): Readable {
    if (!this.readable) {
      this.readable = new Readable({
        read: () => {
          [this.wanted, this.stalled] = [true, false];
          this.reads++;
          this.feed();
        },
        destroy: (error, done) => {
          this.backlog.clear();
          this.resumeAll();
          done(error);
        },
      });
      if (this.ended) this.feed();
    }
    return this.readable;
  }

  write(chunk: Buffer): void {
    if (this.ended || this.readable?.destroyed) return;
    this.backlog.push(chunk, this.wanted || this.hasReader() ? SPOOLED_BYTES : UNREAD_BYTES);
    if (this.wanted) this.feed();
  }

  /** False if the writer must wait until `resume` is called. */
  hasRoom(resume: () => void): boolean {
    if (this.backlog.size < UNREAD_BYTES || this.stalled || !this.hasReader()) return true;
    this.waiting.add(resume);
    this.cancelWatch ??= this.whenStalled(() => {
      this.stalled = true;
      this.resumeAll();
    });
    return false;
  }

  /** Ends the stream, and waits until its reader has had everything. */
  async end(): Promise<void> {
    this.ended = true;
    this.resumeAll();
    const { readable } = this;
    if (!readable || readable.destroyed) return;
    this.feed();
    if (!this.hasReader()) return;
    await new Promise<void>((resolve) => {
      const cancel = this.whenStalled(resolve);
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

  private whenStalled(callback: () => void): Cancel {
    const progress = (): string => `${this.reads} ${this.readable!.readableLength}`;
    let cancel: Cancel;
    const watch = (before: string): void => {
      cancel = deadline(STALL_MS, () => (progress() === before ? callback() : watch(progress())));
    };
    watch(progress());
    return () => cancel();
  }

  private feed(): void {
    const { backlog } = this;
    // Somebody who only calls `read()` gets all at once.
    const whole = !this.hasReader() && backlog.size <= UNREAD_BYTES;
    for (let chunk; (this.wanted || whole) && (chunk = backlog.shift());) {
      this.wanted = false;
      if (this.readable!.push(chunk) && !whole) this.wanted = true;
    }
    if (backlog.size < UNREAD_BYTES / 2) this.resumeAll();
    if (this.ended && backlog.isEmpty) this.readable!.push(null);
  }

  private resumeAll(): void {
    if (this.waiting.size === 0) return;
    const resumes = [...this.waiting];
    this.waiting.clear();
    this.cancelWatch?.();
    this.cancelWatch = undefined;
    for (const resume of resumes) resume();
  }
}
