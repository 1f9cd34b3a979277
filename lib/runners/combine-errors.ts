import type { FailureList } from '../soft/failure-list';
import { defaultRecorder as recorder } from '../soft/recorder';

/** One error for a runner that keeps one for each test: what it has, and failures, in this order. */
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
