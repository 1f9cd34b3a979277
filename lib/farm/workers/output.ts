import { Readable } from 'node:stream';
import type { Supervisor } from '../../../binding';
import { after, type Cancel, deadline, setImmediate } from '../../timers';

/** A reader that takes nothing for this long has stopped. */
const STALL_MS = 1000;
/** A reader gets this much between two turns of the event loop. Workers may print for ever. */
const TURN_BYTES = 256 << 10;

const isForReading = (event: unknown): boolean => event === 'data' || event === 'readable';

/** The stdout or stderr of all workers, which the supervisor gathers, as one stream. */
export class Output {
  readonly stream: Readable = new Readable({
    read: () => {
      this.wantsMore = true;
      this.reads++;
      this.pushChunks();
    },
    destroy: (error, done) => {
      this.supervisor.discardOutput(this.index);
      done(error);
    },
  });
  /** The stream has asked for more, and not been given enough since. */
  private wantsMore = false;
  private reads = 0;
  private bytesLeftThisTurn = TURN_BYTES;
  private cancelWait: Cancel | undefined;
  private ended = false;

  /** @param index 0 for stdout, 1 for stderr. */
  constructor(
    private readonly supervisor: Supervisor,
    private readonly index: number,
  ) {
    // At once, because the caller may block before the stream has asked for anything.
    this.stream.on('newListener', (event) => isForReading(event) && this.setReader(true));
    this.stream.on('removeListener', (event) => isForReading(event) && this.setReader());
  }

  /** Workers may have printed. */
  onOutput(): void {
    if (this.wantsMore) this.pushChunks();
  }

  /** The process is exiting. Gives a listener what there is, even if it has asked for a pause. */
  flush(): void {
    if (this.stream.listenerCount('data') === 0) return;
    [this.wantsMore, this.bytesLeftThisTurn] = [true, Infinity];
    do this.pushChunks();
    while (this.stream.read() !== null);
  }

  /** The supervisor has closed. Ends the stream, and waits until its reader has had everything. */
  async end(): Promise<void> {
    const { stream } = this;
    this.ended = true;
    this.cancelWait?.();
    if (stream.destroyed) return;
    this.pushChunks();
    if (!this.hasReader()) return;
    await new Promise<void>((resolve) => {
      const cancel = this.whenStalled(resolve);
      stream.once('close', () => {
        cancel();
        resolve();
      });
    });
  }

  private hasReader(): boolean {
    const { stream } = this;
    const listeners = stream.listenerCount('data') + stream.listenerCount('readable');
    return listeners > 0 || stream.readableFlowing === true;
  }

  private setReader(hasReader = this.wantsMore || this.hasReader()): void {
    this.supervisor.setReader(this.index, hasReader);
  }

  private whenStalled(callback: () => void): Cancel {
    const progress = (): string => `${this.reads} ${this.stream.readableLength}`;
    let cancel: Cancel;
    const checkLater = (before: string): void => {
      cancel = deadline(STALL_MS, () =>
        progress() === before ? callback() : checkLater(progress()),
      );
    };
    checkLater(progress());
    return () => cancel();
  }

  private pushChunks(): void {
    const { supervisor, index, stream } = this;
    // Somebody who only calls `read()` gets all at once.
    const pushesAll = !this.hasReader() && !supervisor.isFarBehind(index);
    while ((this.wantsMore || pushesAll) && this.bytesLeftThisTurn > 0) {
      const chunk = supervisor.takeOutput(index);
      if (!chunk) {
        this.onEmpty();
        break;
      }
      if (!pushesAll && (this.bytesLeftThisTurn -= chunk.length) <= 0) setImmediate(this.nextTurn);
      this.wantsMore = false;
      if (stream.push(chunk) && !pushesAll) this.wantsMore = true;
      if (pushesAll && stream.readableLength > 32 * TURN_BYTES) break;
    }
    this.setReader();
  }

  private readonly nextTurn = (): void => {
    this.bytesLeftThisTurn = TURN_BYTES;
    this.onOutput();
  };

  private onEmpty(): void {
    if (this.ended) return void this.stream.push(null);
    const ms = this.supervisor.msUntilPartialLine(this.index);
    if (ms === null) return;
    this.cancelWait ??= after(ms, () => {
      this.cancelWait = undefined;
      this.onOutput();
    });
  }
}
