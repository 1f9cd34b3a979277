import { codedError } from '../errors';
import { setImmediate } from '../timers';
import { readSignalWord, STREAM_BYTES, STREAM_ITEMS } from './protocol';

/** The worker's end of one call's abort signal and stream. */
export class RemoteControl {
  private controller: AbortController | undefined;
  private aborted = false;
  private consumed = 0;
  private wake: (() => void) | undefined;

  /** @param read Gives the parent's word, until the call has ended. */
  constructor(private read: (() => number) | undefined) {}

  get signal(): AbortSignal {
    if (this.controller) return this.controller.signal;
    const { signal } = (this.controller = new AbortController());
    if (this.aborted) this.controller.abort();
    // A loop that never yields hears no bell, so these look for themselves.
    const throwIfAborted = (): void => {
      if (this.poll()) throw signal.reason;
    };
    return Object.defineProperties(signal, {
      aborted: { get: () => this.poll() },
      throwIfAborted: { value: throwIfAborted },
    });
  }

  /** Catches up with the parent. True if the call has been aborted. */
  poll(): boolean {
    if (this.aborted || !this.read) return this.aborted;
    ({ aborted: this.aborted, consumed: this.consumed } = readSignalWord(this.read()));
    if (this.aborted) this.controller?.abort();
    this.wake?.();
    return this.aborted;
  }

  close(): void {
    this.read = undefined;
  }

  /** Sends a generator's items, as far ahead as allowed. `send` returns an item's size. */
  async stream(method: string, source: unknown, send: (item: unknown) => number): Promise<unknown> {
    const iterable = Object(source) as Partial<AsyncIterable<unknown> & Iterable<unknown>>;
    const iterator = iterable[Symbol.asyncIterator]?.() ?? iterable[Symbol.iterator]?.();
    if (!iterator) {
      const message = `Cannot stream ${method}(): it returned nothing that can be iterated`;
      throw codedError('ERR_NOT_ITERABLE', message, undefined, TypeError);
    }
    /** For each item sent and perhaps unread, the bytes sent before it. */
    const offsets: number[] = [];
    let [sent, bytes] = [0, 0];
    const isAhead = (): boolean => {
      offsets.splice(0, offsets.length - (sent - this.consumed));
      return offsets.length >= STREAM_ITEMS || bytes - (offsets[0] ?? bytes) >= STREAM_BYTES;
    };
    for (;;) {
      while (!this.poll() && isAhead()) await new Promise<void>((resolve) => (this.wake = resolve));
      if (this.aborted) return void (await iterator.return?.());
      const step = await iterator.next();
      if (step.done) return step.value;
      try {
        offsets.push(bytes);
        bytes += send(await step.value);
      } catch (error) {
        await iterator.return?.();
        throw error;
      }
      if (++sent % STREAM_ITEMS === 0) await new Promise((resolve) => setImmediate(resolve));
    }
  }
}
