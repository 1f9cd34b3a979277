import { codedError } from '../errors';
import { after, type Cancel, MAX_DELAY, setImmediate } from '../timers';
import { decodeControlWord, MAX_UNREAD_BYTES, MAX_UNREAD_ITEMS } from './protocol';

/** Reads and writes the running call's state in the segment. */
export interface CallState {
  /** Returns what the parent has packed with `encodeControlWord`. */
  readControlWord(): number;
  /** Returns the milliseconds until the call's deadline, or 0 if that has passed. */
  timeLeftMs(): number;
  /**
   * Asks that this worker get `WorkerConfig.gracePeriodMs` to clean up, and not be killed at once,
   * if the call is overdue.
   */
  requestGracePeriod(): void;
}

/** Provides one call's abort signal in the worker, and sends the call's items if it is a stream. */
export class CallController {
  private abortController: AbortController | undefined;
  private aborted = false;
  /** How many of the stream's items the parent's reader has taken. */
  private consumed = 0;
  private resumeStream: (() => void) | undefined;
  private cancelTimer: Cancel | undefined;

  /**
   * @param call Undefined for a call that can neither be aborted nor time out, and after `close`.
   */
  constructor(private call: CallState | undefined) {}

  /** Whether the call has asked for its signal, and so may have something to clean up. */
  get isSignalUsed(): boolean {
    return this.abortController !== undefined;
  }

  get signal(): AbortSignal {
    if (this.abortController) return this.abortController.signal;
    const { signal } = (this.abortController = new AbortController());
    if (this.aborted) this.abortController.abort();
    this.call?.requestGracePeriod();
    this.pollAtDeadline();
    // A loop that never yields gets no wake-up, so these two members read the segment themselves.
    const throwIfAborted = (): void => {
      if (this.poll()) throw signal.reason;
    };
    return Object.defineProperties(signal, {
      aborted: { get: () => this.poll() },
      throwIfAborted: { value: throwIfAborted },
    });
  }

  /** Reads the control word and the deadline. Returns true if the call must stop. */
  poll(): boolean {
    const { call, abortController: controller } = this;
    if (this.aborted || !call) return this.aborted;
    const { aborted, consumed } = decodeControlWord(call.readControlWord());
    const isOverdue = controller !== undefined && call.timeLeftMs() === 0;
    this.aborted = aborted || isOverdue;
    this.consumed = consumed;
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

  /** The worker times its own deadline, because the parent may be too busy to wake it then. */
  private readonly pollAtDeadline = (): void => {
    if (this.poll() || !this.call) return;
    const left = this.call.timeLeftMs();
    // A call without a timeout has a deadline that is decades away, and needs no timer.
    if (left < MAX_DELAY) this.cancelTimer = after(left, this.pollAtDeadline, { ref: false });
  };

  /**
   * Sends the items of `source`, and pauses while too many are unread. Returns the generator's
   * result.
   *
   * @param send Sends one item, and returns its size in bytes.
   */
  async stream(method: string, source: unknown, send: (item: unknown) => number): Promise<unknown> {
    const iterable = Object(source) as Partial<AsyncIterable<unknown> & Iterable<unknown>>;
    const iterator = iterable[Symbol.asyncIterator]?.() ?? iterable[Symbol.iterator]?.();
    if (!iterator) {
      const message = `Cannot stream ${method}(): it returned nothing that can be iterated`;
      throw codedError('ERR_NOT_ITERABLE', message, undefined, TypeError);
    }
    /** For each item that may still be unread, how many bytes had been sent before it. */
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
      // A generator that is never paused would otherwise keep timers and I/O from running.
      if (++sent % MAX_UNREAD_ITEMS === 0)
        await new Promise<void>((resolve) => setImmediate(resolve));
    }
  }
}
