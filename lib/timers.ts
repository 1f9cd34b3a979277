import { builtin } from './builtin';

// Captured at load, because user code fakes them.
export const { setImmediate, setTimeout, clearTimeout } =
  builtin<typeof import('node:timers')>('node:timers');
export const nextTick: (callback: () => void) => void = process.nextTick.bind(process);
export const now: () => number = Date.now;

/** Makes an error from the user's listener uncaught, but not in the middle of a batch of results. */
export function rethrow(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}

export const MAX_DELAY = 2 ** 31 - 1;

/**
 * Calls back after `ms`, and after I/O that is ready by then: a loop that was blocked must not take
 * a prompt answer for a late one. Returns a function that cancels.
 */
export function deadline(ms: number, callback: () => void): () => void {
  let cancelled = false;
  const fire = (): void => {
    if (!cancelled) callback();
  };
  const timer = setTimeout(() => setImmediate(fire), Math.min(ms, MAX_DELAY));
  return () => {
    cancelled = true;
    clearTimeout(timer);
  };
}
