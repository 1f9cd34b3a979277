import { builtin } from '../builtin';
import { setImmediate } from '../timers';

// The class is captured at load time, because a call may replace the global. Using the global saves
// loading `worker_threads`, but in Bun and Deno its ports lack Node's `on`, `ref` and `unref`.
const Channel =
  'on' in MessagePort.prototype
    ? globalThis.MessageChannel
    : builtin<typeof import('node:worker_threads')>('node:worker_threads').MessageChannel;

/**
 * Runs a worker's loop from the event loop's poll phase, where wake-ups arrive and where
 * jest-worker starts every call. From there, a `setImmediate` that a call awaits comes before any
 * timer that it has left behind. Jest counts on that to send its result before such a timer can
 * throw.
 */
export class PollPhase {
  private readonly channel = new Channel();

  /** @param onError Is called instead of the callback if that cannot be scheduled. */
  constructor(
    callback: () => void,
    private readonly onError: (error: unknown) => void,
  ) {
    const { port1 } = this.channel;
    port1.on('message', () => {
      port1.unref();
      callback();
    });
  }

  /** Schedules the callback with a port message, because Node delivers those in the poll phase. */
  readonly runSoon = (): void => {
    try {
      this.channel.port1.ref();
      this.channel.port2.postMessage(null);
    } catch (error) {
      this.onError(error);
    }
  };

  /**
   * Lets timers and I/O run first. After `runSoon` alone, Node may not leave the poll phase at all.
   */
  runAfterTurn(): void {
    setImmediate(this.runSoon);
  }

  close(): void {
    this.channel.port1.close();
  }
}
