import type { ControlledCall } from './controlled-call';

/** Listens to each signal once, however many calls share it. */
export class Aborts {
  private readonly watched = new Map<AbortSignal, { calls: Set<ControlledCall>; stop(): void }>();

  constructor(private readonly onAbort: (calls: ControlledCall[], reason: unknown) => void) {}

  watch(call: ControlledCall, signal: AbortSignal): void {
    const { calls, stop } = this.watched.get(signal) ?? this.listen(signal);
    calls.add(call);
    call.onSettled = () => {
      if (calls.delete(call) && calls.size === 0) stop();
    };
  }

  private listen(signal: AbortSignal): { calls: Set<ControlledCall>; stop(): void } {
    const calls = new Set<ControlledCall>();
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
