// Merges a test's own error with its soft failures, for the adapters of Mocha and node:test, which
// keep only one error for each test.

import type { FailureList } from '../soft/failure-list';
import { defaultRecorder as recorder } from '../soft/recorder';

/** Returns one error that reports all the parts, in the order given. */
export function combineErrors(
  ...parts: ({ error: unknown } | { failures: FailureList })[]
): unknown {
  const { scope, groups } = recorder.open();
  for (const part of parts) {
    if ('error' in part) scope.add(part.error, { groups, hard: !recorder.recognises(part.error) });
    else scope.addAll(part.failures);
  }
  return scope.close()!.toError();
}
