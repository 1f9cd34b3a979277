import { Readable } from 'node:stream';
import type { Supervisor } from '../../../binding';
import { messageOf } from '../../errors';
import { after, type Cancel, deadline, rethrow, setImmediate } from '../../timers';

/** `end` stops waiting for a reader that has taken nothing for this long. */
const STALL_MS = 1000;
/**
 * A stream's listeners get about this much at most in one turn of the event loop, so that endless
 * output cannot starve the loop.
 */
const TURN_BYTES = 256 << 10;
/** At most about this much is buffered in the stream for somebody who only calls `read()`. */
const MAX_BUFFERED_BYTES = 8 << 20;

const isForReading = (event: unknown): boolean => event === 'data' || event === 'readable';

/**
 * The stream that `getStdout()` or `getStderr()` returns. The supervisor collects what all workers
 * print, and this class moves that into the stream as fast as its reader takes it.
 */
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
  /** Whether the stream has asked for data, and has not been filled since. */
  private wantsMore = false;
  /** How often the stream has asked for data. It shows whether the reader is making progress. */
  private reads = 0;
  private bytesLeftThisTurn = TURN_BYTES;
  /** Cancels the timer that fetches an unfinished line. */
  private cancelWait: Cancel | undefined;
  private ended = false;
  private onListenerError = rethrow;

  /** @param index 0 for stdout, 1 for stderr. */
  constructor(
    private readonly supervisor: Supervisor,
    private readonly index: number,
  ) {
    // The supervisor learns of a reader as soon as a listener is added. The caller may make a
    // blocking call before the stream first asks for data, and output would be dropped meanwhile.
    this.stream.on('newListener', (event) => isForReading(event) && this.setReader(true));
    // Node 20 emits no `removeListener` event for a stream's last `data` listener.
    for (const name of ['off', 'removeListener', 'removeAllListeners'] as const) {
      const remove = this.stream[name];
      this.stream[name] = (...args: unknown[]): Readable => {
        Reflect.apply(remove, this.stream, args);
        if (args.length === 0 || isForReading(args[0])) this.onReaderRemoved();
        return this.stream;
      };
    }
    // A throw that passed through Node's stream would leave it stalled for good.
    const emit = this.stream.emit.bind(this.stream) as (...args: unknown[]) => boolean;
    this.stream.emit = (...args: unknown[]): boolean => {
      try {
        return emit(...args);
      } catch (error) {
        this.onListenerError(error);
        return true;
      }
    };
  }

  /** Called when workers may have printed. */
  onOutput(): void {
    if (this.wantsMore) this.pushChunks();
  }

  /**
   * Gives all output to the `data` listeners, even of a paused stream, because the process is
   * exiting. Returns what the listeners have thrown, which no later tick could raise.
   */
  flush(): unknown[] {
    const errors: unknown[] = [];
    if (this.stream.listenerCount('data') === 0) return errors;
    this.onListenerError = (error) => errors.push(error);
    this.wantsMore = true;
    this.bytesLeftThisTurn = Infinity;
    do this.pushChunks();
    while (this.stream.read() !== null);
    return errors;
  }

  /**
   * Ends the stream after the supervisor has closed, and waits until its reader has had everything.
   */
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

  /**
   * Frees what was kept for the reader. That waits for a turn of the event loop, because another
   * reader may be about to take over.
   */
  private onReaderRemoved(): void {
    this.setReader();
    setImmediate(() => this.supervisor.trimOutput(this.index));
  }

  /** Calls back once the reader has made no progress for `STALL_MS`. */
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
    // With no listener, somebody may be calling `read()` once and expecting everything so far.
    const pushesAll = !this.hasReader() && !supervisor.isFarBehind(index);
    while ((this.wantsMore || pushesAll) && this.bytesLeftThisTurn > 0) {
      const chunk = this.takeChunk();
      if (!chunk) {
        this.onEmpty();
        break;
      }
      if (!pushesAll && (this.bytesLeftThisTurn -= chunk.length) <= 0) setImmediate(this.nextTurn);
      this.wantsMore = false;
      if (stream.push(chunk) && !pushesAll) this.wantsMore = true;
      if (pushesAll && stream.readableLength > MAX_BUFFERED_BYTES) break;
    }
    this.setReader();
  }

  /** A chunk that cannot be copied, as for lack of memory, is replaced with a line that says so. */
  private takeChunk(): Buffer | null {
    try {
      return this.supervisor.takeOutput(this.index);
    } catch (error) {
      return Buffer.from(`[Some worker output was dropped: ${messageOf(error)}]\n`);
    }
  }

  private readonly nextTurn = (): void => {
    this.bytesLeftThisTurn = TURN_BYTES;
    this.onOutput();
  };

  /**
   * Called when the supervisor has no more output to give. It may be holding back an unfinished
   * line for a moment, and sends no wake-up when that is due, so a timer fetches the line.
   */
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
