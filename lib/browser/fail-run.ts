// Finds who can fail the run from a page: Vitest, Mocha, or whoever hears of uncaught errors.

import { intercept } from '../runners/internals';
import type { Mocha } from '../runners/mocha/internals';
import { failAtEnd } from '../runners/mocha/end';
import { vitestNet } from '../runners/vitest/net';
import { workerState } from '../runners/vitest/tasks';
import type { FailureList } from '../soft/failure-list';
import type { SafetyNet } from '../soft/safety-net';
import { deadline } from './timers';

/** A page has no end to wait for. A failure outside any scope has this long to be flushed. */
const TIME_TO_FLUSH = 1000;

export const page = globalThis as {
  Mocha?: Mocha;
  addEventListener?(type: string, listener: () => void): void;
};

function raise(error: Error | undefined): void {
  if (error) throw error;
}

/** Makes uncaught errors of what the net holds. Returns the function to call when that changes. */
function pageNet(net: SafetyNet): () => void {
  const timed = new WeakSet<FailureList>();
  page.addEventListener?.('pagehide', () => raise(net.drain()));
  return () => {
    if (!net.isEmpty) deadline(0, () => raise(net.drain('late')));
    for (const scope of net.scopes) {
      const batch = scope.peek();
      if (!batch || !scope.isRoot || timed.has(batch)) continue;
      timed.add(batch);
      deadline(TIME_TO_FLUSH, () => scope.peek() === batch && raise(net.drain('unscoped')));
    }
  };
}

/** Returns the function to call whenever the net changes. */
export function guard(net: SafetyNet): () => void {
  const [tellPage, tellVitest, vitest] = [pageNet(net), vitestNet(net), workerState()];
  const tell = (): void => {
    // Mocha's script may come after ours.
    const mocha = page.Mocha?.Runner?.prototype;
    if (vitest?.current) tellVitest!();
    else if (!mocha || failAtEnd(mocha, net).hasEnded) tellPage();
  };
  // In a browser, Vitest has no current file while it loads one.
  if (vitest) intercept(vitest, 'current', (task) => (Promise.resolve().then(tell), task));
  return tell;
}
