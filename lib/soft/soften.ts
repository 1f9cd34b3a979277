// The function that code from the soft-by-default plugins (lib/transform) calls. attempt.ts makes it
// global.

import { defaultRecorder as recorder } from './recorder';

const sink = recorder.createSink();
/**
 * A throwing check may be the only exit from a loop, so rewritten checks throw again once their
 * scope holds this many failures.
 */
const MAX_SOFTENED_FAILURES = 1000;

/**
 * Records the error of a check that a plugin has rewritten. Returns false when the check cannot be
 * soft, and the rewritten code then throws the error.
 */
export function soften(error: unknown): boolean {
  const { scope, mode } = recorder.current();
  if (!scope.attempt?.allowsSoftening || !scope.nearestOpenScope || mode === 'hard') return false;
  if (!recorder.recognises(error) || scope.nearestOpenScope.errors.length >= MAX_SOFTENED_FAILURES)
    return false;
  sink.capture(error);
  return true;
}
