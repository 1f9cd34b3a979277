import { codedError } from '../errors';
import { after, type Cancel, MAX_DELAY, setImmediate } from '../timers';
import { decodeControlWord, MAX_UNREAD_BYTES, MAX_UNREAD_ITEMS } from './protocol';

/** What the shared memory says about the running call. */
export interface CallState {
  /** The parent's word. */
  readControlWord(): number;
  /** Milliseconds until the call is late. */
  timeLeftMs(): number;
  /** Has the worker spared for a while if the call is late. */
  requestGracePeriod(): void;
}

/** The worker's end of one call's abort signal and stream. */
export class CallController {
  private abortController: AbortController | undefined;
  private aborted = false;
  private consumed = 0;
  private resumeStream: (() => void) | undefined;
  private cancelTimer: Cancel | undefined;

  /** @param call Nothing if the call cannot be cut short, or once it has ended. */
  constructor(private call: CallState | undefined) {}

  /** The call has asked for its signal, and so may have something to clean up. */
  get isSignalUsed(): boolean {
    return this.abortController !== undefined;
  }

  get signal(): AbortSignal {
    if (this.abortController) return this.abortController.signal;
    const { signal } = (this.abortController = new AbortController());
    if (this.aborted) this.abortController.abort();
    this.call?.requestGracePeriod();
    this.pollAtDeadline();
    // A loop that never yields hears no bell, so these look for themselves.
    const throwIfAborted = (): void => {
      if (this.poll()) throw signal.reason;
    };
    return Object.defineProperties(signal, {
      aborted: { get: () => this.poll() },
      throwIfAborted: { value: throwIfAborted },
    });
  }

  /** Catches up with the parent and the clock. True if the call has been aborted. */
  poll(): boolean {
    const { call, abortController: controller } = this;
    if (this.aborted || !call) return this.aborted;
    const { aborted, consumed } = decodeControlWord(call.readControlWord());
    const isOverdue = controller !== undefined && call.timeLeftMs() === 0;
    [this.aborted, this.consumed] = [aborted || isOverdue, consumed];
    if (aborted) controller?.abort();
    else if (isOverdue)
      controller.abort(codedError('ERR_TASK_TIMEOUT', 'The call exceeded its timeout'));
    this.resumeStream?.();
    return this.aborted;
  }

  close(): void {
    this.call = undefined;
    this.cancelTimer?.();
  }

  /** The parent's event loop may be blocked, so it cannot be left to ring. */
  private readonly pollAtDeadline = (): void => {
    if (this.poll() || !this.call) return;
    const left = this.call.timeLeftMs();
    if (left < MAX_DELAY) this.cancelTimer = after(left, this.pollAtDeadline, { ref: false });
  };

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
      return (
        offsets.length >= MAX_UNREAD_ITEMS || bytes - (offsets[0] ?? bytes) >= MAX_UNREAD_BYTES
      );
    };
    for (;;) {
      while (!this.poll() && isAhead())
        await new Promise<void>((resolve) => (this.resumeStream = resolve));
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
      if (++sent % MAX_UNREAD_ITEMS === 0)
        await new Promise<void>((resolve) => setImmediate(resolve));
    }
  }
}
