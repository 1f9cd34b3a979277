// Reads and replaces what `INVOKE_STEP` returns. In 12.9.0 and 13.3.0 that is the step's result
// together with its error. In 10.9.0, which WebdriverIO 9 uses, it is only the result.

interface StepResult {
  status: string;
  /** Describes the error of a failed step. */
  exception?: { type?: string; message?: string; stackTrace?: string };
}

type Outcome = StepResult | { result: StepResult; error?: unknown };

/** Where cucumber has kept only the description of the step's error, an error is made from that. */
export function readOutcome(outcome: Outcome): { result: StepResult; error?: unknown } {
  if ('result' in outcome) return outcome;
  if (!outcome.exception) return { result: outcome };
  const { type: name, message, stackTrace } = outcome.exception;
  const stack = `${name}: ${message}\n${stackTrace ?? ''}`;
  return { result: outcome, error: Object.assign(new Error(message), { name, stack }) };
}

/** Returns an outcome of the same shape as `original`. */
export function replaceOutcome<T extends Outcome>(
  original: T,
  result: StepResult,
  error: unknown,
): T {
  return ('result' in original ? { result, error } : result) as T;
}
