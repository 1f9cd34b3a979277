// The state that async context carries along with running code. A `Recorder` reads it at each
// failure.

import type { Callers } from './callers';
import type { Scope } from './scope';

/** Says where the failures of the running code go, and under which labels. */
export interface Context {
  readonly scope: Scope;
  /** The labels of the enclosing calls of `group`, outermost first. */
  readonly groups: readonly string[];
  /** Set inside `hard`, where a failure is thrown, and inside `warn`, where it is only printed. */
  readonly mode?: 'hard' | 'warn';
  /**
   * Set in a listener or timer of a test that has ended, while a later test runs. It says how many
   * of `groups` came from the ended test.
   */
  readonly leftoverGroupCount?: number;
  /** The innermost enclosing call of `passes`. */
  readonly passesCall?: PassesCall;
  /** The stack of the innermost enclosing call of `each`. */
  readonly callers?: Callers;
  /** Set inside an `onFailure` listener, whose own checks neither call nor wait for listeners. */
  readonly isInListener?: boolean;
}

/** One call of `passes`, which needs to know whether any check inside it has failed. */
export interface PassesCall {
  hasFailed: boolean;
  readonly outer: PassesCall | undefined;
}

/** An async check whose outcome is not known yet. */
export interface PendingCheck {
  readonly context: Context;
  /** An object whose `stack` shows where the check began. */
  readonly startTrace: object;
  /** The check was reported as failed for taking too long, so its real failure is ignored. */
  isCountedAsFailed: boolean;
}

/** Returns the calls of `passes` that enclose the context, innermost first. */
export function enclosingPassesCalls(context: Context): PassesCall[] {
  const calls: PassesCall[] = [];
  for (let { passesCall } = context; passesCall; passesCall = passesCall.outer)
    calls.push(passesCall);
  return calls;
}

/**
 * Whether nothing in the context decides where a failure goes. That is so outside any scope, and in
 * a listener that an earlier test has left behind. A runner's own soft check then keeps the test
 * that the runner gives it.
 */
export const isUnclaimed = ({ scope, mode, passesCall }: Context): boolean =>
  !mode && !passesCall && (scope.isRoot || !scope.nearestOpenScope);

/** Returns the groups of a failure that goes to the running test, from an unclaimed context. */
export const groupsInRunningTest = ({ groups, leftoverGroupCount }: Context): readonly string[] =>
  groups.slice(leftoverGroupCount);
