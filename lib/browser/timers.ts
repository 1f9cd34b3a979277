// The page's own timers, as they are before a test fakes them.

const { setTimeout, clearTimeout } = globalThis;

/** Returns a function that cancels. */
export function startTimer(ms: number, callback: () => void): () => void {
  const timer = setTimeout(callback, Math.min(ms, 2 ** 31 - 1));
  return () => clearTimeout(timer);
}

export const nextTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));
