// Wraps the fixtures that `test.extend` defines. Rstest sets them up before any hook, so the adapter
// has no other way to run them in their test's attempt.

import { copySignature } from '../../soft/test-function';
import type { Extendable, Fixture, FixtureHelpers, TestContext } from './internals';

/** Calls `fn` in the attempt of the test that `context` belongs to. */
export type RunInTest = (fn: () => unknown, context: TestContext) => unknown;

function wrapFixture(fixture: unknown, runInTest: RunInTest): unknown {
  if (typeof fixture !== 'function') return fixture;
  return copySignature(fixture, (context: TestContext, second: Parameters<Fixture>[1]) => {
    // Teardown that follows `await use(value)` is still in the attempt's async context. Teardown
    // that is given to `onCleanup` is called by Rstest, so it must be put back in that context.
    const onCleanup: FixtureHelpers['onCleanup'] = (fn) =>
      (second as FixtureHelpers).onCleanup(() => runInTest(fn, context));
    const wrapped = typeof second === 'function' ? second : { ...second, onCleanup };
    return runInTest(() => (fixture as Fixture)(context, wrapped), context);
  });
}

/**
 * Whether an entry of `test.extend({ … })` has the form `[fixture]` or `[fixture, { auto }]`. Rstest
 * passes any other array to the test unchanged, so the functions in such an array must stay as they
 * are.
 */
const hasOptions = (entry: unknown): entry is unknown[] =>
  Array.isArray(entry) && (entry.length === 1 || 'auto' in Object(entry[1]));

/** Returns the arguments of `test.extend`, with a wrapper in place of each per-test fixture. */
function wrapArguments(args: unknown[], runInTest: RunInTest): unknown[] {
  const [first, second] = args;
  if (typeof first === 'string' && args.length === 2)
    return [first, wrapFixture(second, runInTest)];
  // `test.extend(name, { scope }, fixture)` defines a fixture that all tests of a file or worker
  // share, so it belongs in no test's attempt. Invalid arguments are left for Rstest to refuse.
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

/**
 * Makes `test.extend` wrap the fixtures that it is given. Its result has an `extend` method too, as
 * in `test.extend(a).extend(b)`, which gets the same treatment.
 */
export function wrapFixtures(test: Extendable, runInTest: RunInTest): Extendable {
  const { extend } = test;
  if (extend)
    test.extend = (...args) => wrapFixtures(extend(...wrapArguments(args, runInTest)), runInTest);
  return test;
}
