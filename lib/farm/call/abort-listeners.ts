import type { Call } from './call';

/** A call that can be stopped while it runs, as one with an abort signal or a stream can. */
export interface Abortable extends Call {
  /** The call's id, for as long as the call is open. */
  readonly id: number | undefined;
  /**
   * Cancels the timer that would kill the worker of this aborted call. This function is called when
   * the call stops being open.
   */
  cancelGracePeriod: (() => void) | undefined;
  /** Rejects the call's promise. A worker that has the call is stopped separately. */
  abort(reason: unknown): void;
}

interface SignalEntry {
  calls: Set<Abortable>;
  stop(): void;
}

/** Adds only one listener to each abort signal, because thousands of calls may share a signal. */
export class AbortListeners {
  private readonly watched = new Map<AbortSignal, SignalEntry>();

  constructor(private readonly onAbort: (calls: Abortable[], reason: unknown) => void) {}

  /** Aborts the call when the signal aborts. Returns a function that cancels that. */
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
