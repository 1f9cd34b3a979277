// Timers for the platform in a browser. They are captured at load time, before a test fakes them.

const { setTimeout, clearTimeout } = globalThis;

/** A longer delay overflows, and the timer then fires at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Calls back after `ms`. Returns a function that cancels the timer. */
export function startTimer(ms: number, callback: () => void): () => void {
  const timer = setTimeout(callback, Math.min(ms, MAX_DELAY_MS));
  return () => clearTimeout(timer);
}

export const nextTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));
