// Builds the errors of calls that get no answer: their worker has exited, they have timed out, or
// there is no memory for the answer.

import type { RejectionReport } from '../../../binding';
import { type CodedError, codedError, messageOf, propertyOf } from '../../errors';
import type { Call } from '../call/call';
import { markAsLackingCallSite } from '../call/call-site';
import type { WorkerExit } from '../workers/worker-handle';

/**
 * Returns the error for a call whose worker has exited. The scheduler chose its code and message.
 */
export function exitError(
  rejection: RejectionReport,
  exit: WorkerExit,
  method: string,
): CodedError {
  const { report, cause } = exit;
  const error = codedError(rejection.code, rejection.message, cause === undefined ? {} : { cause });
  const exitCode = report.code ?? null;
  const signal = report.signal ?? null;
  Object.assign(error, { method, exitCode, signal, stderr: report.stderr });
  if (rejection.type) Object.assign(error, { type: rejection.type });

  // The message must stay jest-worker's, because callers match on it. The details therefore go in
  // the stack, which is all that many tools print. Its stack frames would only have shown this
  // package.
  const summary = `Worker ${rejection.worker + 1}, ${method}(): ${howItEnded(exit)}`;
  const evidence = evidenceOf(exit, error.message);
  error.stack = [`Error: ${error.message}`, summary, ...evidence].join('\n');
  return markAsLackingCallSite(error);
}

export function howItEnded({ report: { code, signal } }: WorkerExit): string {
  return signal ?? (code === undefined ? 'never started' : `exit code ${code}`);
}

/**
 * Returns lines with the error that a worker died of, or else with what it printed last, unless the
 * text `known` has that already.
 */
export function evidenceOf({ report, cause }: WorkerExit, known: string): string[] {
  if (cause !== undefined) {
    const stack = propertyOf(cause, 'stack');
    return [`Caused by: ${typeof stack === 'string' ? stack : messageOf(cause)}`];
  }
  const stderr = report.stderr.trim();
  return known.includes(stderr) ? [] : ['The end of its stderr:', stderr];
}

export function timeoutError(
  call: Call,
  taskTimeout: number | undefined,
  worker: number,
): CodedError {
  const own = call.control.timeout;
  const [method, timeout] = [call.method.name, own ?? taskTimeout];
  const limit = `${own === undefined ? 'taskTimeout' : 'its timeout'} (${timeout} ms)`;
  const message = `Call to ${method}() exceeded ${limit}; worker ${worker + 1} was replaced`;
  const error = Object.assign(codedError('ERR_TASK_TIMEOUT', message), { method, timeout });
  return markAsLackingCallSite(error);
}

/** @param detail The message's size, or the reason that Node gave. */
export function noMemoryError(call: Call | undefined, detail: string): CodedError {
  const sender = call?.method.name === undefined ? 'a worker' : `${call.method.name}()`;
  const message = `The parent has not enough memory for what ${sender} has sent (${detail}). Send less at a time, or raise the limit on memory`;
  return codedError('ERR_MESSAGE_TOO_LARGE', message);
}
