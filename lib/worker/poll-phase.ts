import { builtin } from '../builtin';
import { setImmediate } from '../timers';

// Captured, because a call may replace it. Node's global spares the loading of a module, but the
// ports of Bun's and Deno's have only the web's methods.
const Channel =
  'on' in MessagePort.prototype
    ? globalThis.MessageChannel
    : builtin<typeof import('node:worker_threads')>('node:worker_threads').MessageChannel;

/**
 * Runs a worker's loop from the event loop's poll phase, where the bell rings and where jest-worker
 * starts every call. From there, a `setImmediate` that a call awaits comes before any timer that it
 * has left behind. Jest counts on that to send its result before such a timer can throw.
 */
export class PollPhase {
  private readonly channel = new Channel();

  constructor(callback: () => void) {
    const { port1 } = this.channel;
    port1.on('message', () => {
      port1.unref();
      callback();
    });
  }

  readonly runSoon = (): void => {
    this.channel.port1.ref();
    this.channel.port2.postMessage(null);
  };

  /** Lets timers and I/O go first. A port would handle a new message without leaving its phase. */
  runAfterTurn(): void {
    setImmediate(this.runSoon);
  }
}
