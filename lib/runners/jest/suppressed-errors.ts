// Makes Jest's own soft checks obey `group`, `passes`, `warn`, `hard`, `collect` and `onFailure`.
// Those checks are its snapshot matchers, and any other matcher that calls `dontThrow`. They throw
// nothing, but push a failure onto the list `suppressedErrors`, where this file intercepts it.

import { shared } from '../../shared';
import type { Context } from '../../soft/context';
import { markFromOwnCheck } from '../../soft/recognise';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { AnyFunction } from '../../soft/test-function';
import { defineHiddenMethod, interceptWrites } from '../runner-access';
import type { ExpectState } from './internals';
import type { SnapshotCounts } from './snapshot-counts';

const sink = recorder.createSink();
/** The contexts in which `proxy` or `expect.soft` has called a snapshot matcher. */
const throwingContexts = new WeakSet<Context>();

/**
 * Returns a matcher that throws its failure, or rejects with it. lib/soft/proxy.ts then treats it
 * as any other matcher, and adds the message of `expect.soft`.
 */
function makeThrow(matcher: AnyFunction): AnyFunction {
  return function (this: unknown, ...args: unknown[]): unknown {
    const context = { ...recorder.current() };
    throwingContexts.add(context);
    return recorder.run(context, () => Reflect.apply(matcher, this, args) as unknown);
  };
}

/**
 * Records a failure from outside any test or scope, as in `beforeAll`, and gives it back to Jest,
 * whose retries of a `describe` block look for it in `list`.
 */
function recordAndGiveBack(error: object, context: Context, list: unknown[]): void {
  const { scope } = recorder.open();
  try {
    recorder.run({ ...context, scope }, () => sink.capture(error, /* isAlwaysFailure */ true));
  } finally {
    Array.prototype.push.apply(list, scope.close()?.toErrors() ?? []);
  }
}

export function interceptSuppressedErrors(state: ExpectState, counts: SnapshotCounts): void {
  const intercept = (list: unknown[]): unknown[] => {
    defineHiddenMethod(list, 'push', (...errors: object[]): number => {
      const context = recorder.current();
      const mustThrow = throwingContexts.has(context);
      const isForJest = !mustThrow && !context.mode && context.scope.nearestOpenScope?.isRoot;
      for (const error of errors) {
        if (isForJest) {
          counts.keepMismatch();
          recordAndGiveBack(error, context, list);
          continue;
        }
        if (context.mode === 'warn') counts.dropMismatch();
        else counts.keepMismatchIfFails(context.scope.attempt);
        if (mustThrow || context.mode === 'hard') throw error;
        markFromOwnCheck(error);
        sink.capture(error, /* isAlwaysFailure */ true);
      }
      return list.length;
    });
    return list;
  };
  intercept(state.suppressedErrors);
  interceptWrites(state, 'suppressedErrors', intercept);
  shared('make snapshot matcher throw', () => makeThrow);
}
