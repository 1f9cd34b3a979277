// Bun's own `expect.soft` fails its test at once, so it cannot obey `passes`, `warn` or `collect`.
// This file replaces it with one that records its failures, and uses Bun's to report them later.

import { shared } from '../../shared';
import { softCall } from '../../soft/proxy';
import { markFromOwnCheck } from '../../soft/recognise';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { AnyFunction } from '../../soft/test-function';
import { type Expect, type ExpectFunction, type Matchers } from './internals';
import { printable } from './printed-errors';

/** The name of a matcher that throws the value which it is given. */
const THROWING_MATCHER = '@x/soft-assert';
const INLINE_SNAPSHOT_MATCHER = /^to\w+InlineSnapshot$/;

const sink = recorder.createSink(undefined, markFromOwnCheck);
/** Bun's own `soft` of each `expect` whose `soft` has been replaced. */
const originals = shared('bun expect.soft', () => new WeakMap<Expect, ExpectFunction>());

const callMatcher = (matchers: Matchers, key: PropertyKey, args: unknown[]): unknown =>
  Reflect.apply(matchers[key] as AnyFunction, matchers, args);

/**
 * Returns `matchers` with the inline snapshot matchers of Bun's own `expect.soft`. Bun writes such
 * a snapshot only if the test file is the matcher's direct caller, so no `catch` of ours can be
 * around the call. A tail call leaves no frame.
 */
function withInlineSnapshots(matchers: Matchers, original: () => Matchers): Matchers {
  return new Proxy(matchers, {
    get(_matchers, key): unknown {
      if (typeof key === 'string' && INLINE_SNAPSHOT_MATCHER.test(key))
        return (...args: unknown[]) => callMatcher(original(), key, args);
      const member = matchers[key];
      if (key === 'resolves' || key === 'rejects')
        return withInlineSnapshots(member as Matchers, () => original()[key] as Matchers);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => Reflect.apply(member, matchers, args);
    },
  });
}

export function replaceSoft(expect: Expect): void {
  if (originals.has(expect)) return;
  const original = expect.soft;
  originals.set(expect, original);
  expect.soft = function soft(...args) {
    const matchers = softCall(sink, () => expect(...args), undefined) as Matchers;
    return withInlineSnapshots(matchers, () => original(...args));
  };
}

/** Must be called before `reportSoftly`, with the global `expect`. */
export function addThrowingMatcher(expect: Expect): void {
  expect.extend({
    [THROWING_MATCHER](error) {
      throw error;
    },
  });
}

/** Gives Bun each error as a failure of its own `expect.soft`. `expect` is that of one test. */
export function reportSoftly(expect: Expect, errors: unknown[]): void {
  const { assertionCalls } = expect.getState();
  const soft = originals.get(expect)!;
  for (const error of errors) callMatcher(soft(printable(error)), THROWING_MATCHER, []);
  // `expect.assertions` must not count these calls.
  expect.setState({ assertionCalls });
}
