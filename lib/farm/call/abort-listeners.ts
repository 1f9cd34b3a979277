import type { Call } from './call';

/** A call that has an abort signal. */
export interface Abortable extends Call {
  /** While it is with the scheduler. */
  readonly id: number | undefined;
  /** Called when the scheduler is done with it. */
  cancelGracePeriod: (() => void) | undefined;
  /** Gives the caller its answer. */
  abort(reason: unknown): void;
}

interface SignalEntry {
  calls: Set<Abortable>;
  stop(): void;
}

/** Listens to each signal once, however many calls share it. */
export class AbortListeners {
  private readonly watched = new Map<AbortSignal, SignalEntry>();

  constructor(private readonly onAbort: (calls: Abortable[], reason: unknown) => void) {}

  /** Returns a function that forgets the call. */
  watch(call: Abortable, signal: AbortSignal): () => void {
    const { calls, stop } = this.watched.get(signal) ?? this.listen(signal);
    calls.add(call);
    return () => {
      if (calls.delete(call) && calls.size === 0) stop();
    };
  }

  private listen(signal: AbortSignal): SignalEntry {
    const calls = new Set<Abortable>();
    const listener = (): void => this.onAbort([...calls], signal.reason);
    const stop = (): void => {
      signal.removeEventListener('abort', listener);
      this.watched.delete(signal);
    };
    signal.addEventListener('abort', listener);
    this.watched.set(signal, { calls, stop });
    return { calls, stop };
  }
}
