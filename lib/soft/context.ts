import type { Scope } from './scope';

/** Where the running code's failures go, and under which labels. */
export interface Context {
  readonly scope: Scope;
  readonly groups: readonly string[];
  /** Inside `hard` or `warn`, failures are not recorded. */
  readonly mode?: 'hard' | 'warn';
  readonly tally?: Tally;
}

/** Whether a check inside one call of `passes` has failed. */
export interface Tally {
  failed: boolean;
  readonly outer: Tally | undefined;
}

/** An async check whose outcome is not known yet. */
export interface Check {
  readonly context: Context;
  /** Has the stack of where it began. */
  readonly site: object;
  /** It has been counted as failed for taking too long, so its outcome is no news. */
  givenUp: boolean;
}

/** The calls of `passes` around the context, innermost first. */
export function talliesOf(context: Context): Tally[] {
  const tallies: Tally[] = [];
  for (let { tally } = context; tally; tally = tally.outer) tallies.push(tally);
  return tallies;
}
