// Builds what `stats(farm)` returns, from the scheduler's figures and the table of open calls.

import type { OpenCalls } from './call/open-calls';
import type { FarmStats } from './types';

/** @param made How many calls the user has made. Those not otherwise accounted for have failed. */
export function farmStats(calls: OpenCalls, made: number): FarmStats {
  const { workers: reports, ...figures } = calls.dispatcher.stats();
  let running = 0;
  const workers = reports.map(({ state, calls: ids }, slot) => {
    const methods = ids.flatMap((id) => calls.get(id)?.method.name ?? []);
    const [method] = methods;
    running += methods.length;
    return {
      id: slot + 1,
      state: calls.isEnded && !method ? 'stopped' : state,
      method: method ?? null,
    };
  });
  const { completed } = calls;
  const outstanding = calls.outstanding - calls.startupCalls;
  const failed = made - completed - outstanding;
  return { waiting: outstanding - running, running, completed, failed, ...figures, workers };
}
