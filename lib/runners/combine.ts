import type { Batch } from '../soft/batch';
import { defaultLedger as ledger } from '../soft/ledger';

/** One error for a runner that keeps one for each test: what it has, and failures, in this order. */
export function combine(...parts: ({ error: unknown } | { batch: Batch })[]): unknown {
  const { scope, groups } = ledger.open();
  for (const part of parts) {
    if ('error' in part) scope.add(part.error, { groups, hard: !ledger.recognises(part.error) });
    else scope.adopt(part.batch);
  }
  return scope.close()!.toError();
}
