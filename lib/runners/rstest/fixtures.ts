// Wraps the fixtures that `test.extend` defines. Rstest sets them up before any hook, so the adapter
// has no other way to run them in their test's attempt.

import { copySignature } from '../../soft/test-function';
import type { Extendable, Fixture, FixtureHelpers, TestContext } from './internals';

/** Calls `fn` in the attempt of the test that `context` belongs to. */
export type RunInTest = (fn: () => unknown, context: TestContext) => unknown;

function wrapFixture(fixture: unknown, runInTest: RunInTest): unknown {
  if (typeof fixture !== 'function') return fixture;
  return copySignature(fixture, (context: TestContext, second: Parameters<Fixture>[1]) => {
    // The code after `use` keeps its async context, but a callback of `onCleanup` would not.
    const onCleanup: FixtureHelpers['onCleanup'] = (fn) =>
      (second as FixtureHelpers).onCleanup(() => runInTest(fn, context));
    const wrapped = typeof second === 'function' ? second : { ...second, onCleanup };
    return runInTest(() => (fixture as Fixture)(context, wrapped), context);
  });
}

/** Recognises `[fixture]` and `[fixture, { auto }]`. Rstest takes any other array for a value. */
const hasOptions = (entry: unknown): entry is unknown[] =>
  Array.isArray(entry) && (entry.length === 1 || 'auto' in Object(entry[1]));

/** Returns the arguments of `extend`, with each fixture that belongs to a single test wrapped. */
function wrapArguments(args: unknown[], runInTest: RunInTest): unknown[] {
  const [first, second] = args;
  if (typeof first === 'string' && args.length === 2)
    return [first, wrapFixture(second, runInTest)];
  // With three arguments, the fixture belongs to a file or a worker.
  if (typeof first !== 'object' || args.length !== 1) return args;
  const fixtures: Record<string, unknown> = {};
  for (const name in first) {
    const entry: unknown = Reflect.get(first, name);
    fixtures[name] =
      hasOptions(entry) && typeof entry[0] === 'function'
        ? [wrapFixture(entry[0], runInTest), ...entry.slice(1)]
        : wrapFixture(entry, runInTest);
  }
  return [fixtures];
}

/** Replaces `test.extend`, and the `extend` of each test function that it returns. */
export function wrapFixtures(test: Extendable, runInTest: RunInTest): Extendable {
  const { extend } = test;
  if (extend)
    test.extend = (...args) => wrapFixtures(extend(...wrapArguments(args, runInTest)), runInTest);
  return test;
}
