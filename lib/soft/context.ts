import type { Scope } from './scope';

/** Where the running code's failures go, and under which labels. */
export interface Context {
  readonly scope: Scope;
  readonly groups: readonly string[];
  /** Inside `hard` or `warn`, failures are not recorded. */
  readonly mode?: 'hard' | 'warn';
  readonly passesCall?: PassesCall;
}

/** Whether a check inside one call of `passes` has failed. */
export interface PassesCall {
  hasFailed: boolean;
  readonly outer: PassesCall | undefined;
}

/** An async check whose outcome is not known yet. */
export interface PendingCheck {
  readonly context: Context;
  /** Has the stack of where it began. */
  readonly startTrace: object;
  /** It has been counted as failed for taking too long, so its outcome is no news. */
  isCountedAsFailed: boolean;
}

/** The calls of `passes` around the context, innermost first. */
export function enclosingPassesCalls(context: Context): PassesCall[] {
  const calls: PassesCall[] = [];
  for (let { passesCall } = context; passesCall; passesCall = passesCall.outer)
    calls.push(passesCall);
  return calls;
}
