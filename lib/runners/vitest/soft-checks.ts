// Sends the failures of Vitest's own `expect.soft` to the recorder, so that they obey `group`,
// `passes`, `warn`, `hard`, `collect` and `onFailure`. Vitest still runs each check, catches its
// error and serializes it. Rstest uses Vitest's matchers, so its adapter uses this file too.

import { shared } from '../../shared';
import type { Attempt } from '../../soft/attempt';
import { type Context, groupsInRunningTest, isUnclaimed } from '../../soft/context';
import { platform } from '../../soft/platform';
import { markFromOwnCheck } from '../../soft/recognise';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { stripOwnFrames } from '../../soft/stack';
import { assertHasMembers, defineHiddenMethod } from '../runner-access';
import { DeferredFlags } from './deferred-flags';
import {
  type Assertion,
  replaceFlags,
  SET_FLAGS,
  type SerializedError,
  type SoftFlags,
  type Task,
  TEST_FLAG,
  testOf,
} from './internals';

const sink = recorder.createSink();

const { attempts, serializedForms, adaptedPrototypes } = shared('vitest soft checks', () => ({
  attempts: new WeakMap<object, Attempt>(),
  /** Maps the error that we record for a failure to the one that Vitest made for its reporters. */
  serializedForms: new WeakMap<object, SerializedError>(),
  adaptedPrototypes: new WeakSet<object>(),
}));

/** Notes a test's latest attempt. `test` is the runner's own object for that test. */
export function noteAttempt(test: object, attempt: Attempt): void {
  attempts.set(test, attempt);
}

/** Returns undefined for an error that did not come from the runner's own `expect.soft`. */
export const serializedFormOf = (error: unknown): SerializedError | undefined =>
  serializedForms.get(error as object);

/** Returns a stand-in for `target` that has `overrides` in place of those properties. */
const withOverrides = <T extends object>(target: T, overrides: object): T =>
  new Proxy(target, {
    get: (_, key) => Reflect.get(Object.hasOwn(overrides, key) ? overrides : target, key),
    set: (_, key, value) => Object.hasOwn(overrides, key) || Reflect.set(target, key, value),
  });

/**
 * Returns a stand-in for a test, to put in an assertion's flags. Vitest sets the test's state and
 * pushes the serialized error onto its `errors` when a soft check fails. With the stand-in, the
 * test stays as it is, and `onError` gets the error.
 *
 * @param onAsyncCheck Called with each async matcher's promise, as Vitest notes it on the test.
 */
export function divertFailures(
  test: Task,
  onError: (error: SerializedError) => void,
  onAsyncCheck?: (check: Promise<unknown>) => void,
): Task {
  return withOverrides(test, {
    get result() {
      return withOverrides(test.result ?? {}, {
        state: test.result?.state,
        errors: { push: onError },
      });
    },
    get promises() {
      const promises = (test.promises ??= []);
      const push = (check: Promise<unknown>): void => {
        promises.push(check);
        onAsyncCheck?.(check);
      };
      return withOverrides(promises, { push });
    },
  });
}

/** Vitest gives no access to the error that the matcher threw, so this makes one like it. */
function toError(serialized: SerializedError): Error {
  // Vitest has replaced each method of the error with a text such as `Function<toString>`.
  const isData = ([, value]: [string, unknown]): boolean =>
    typeof value !== 'string' || !/^Function<.*>$/.test(value);
  const { name, message, stack } = serialized;
  const error = Object.assign(
    new Error(message),
    Object.fromEntries(Object.entries(serialized).filter(isData)),
    { name: name ?? 'Error', stack },
  );
  stripOwnFrames(error);
  markFromOwnCheck(error);
  serializedForms.set(error, serialized);
  return error;
}

/**
 * Resolves when an async matcher has ended, so that scopes can wait for it, or at once if the user
 * awaits it. V8 finds the user's line only through a promise that has a single listener.
 * @param listening Returns what the user's `await` must wait for, once the matcher has ended.
 */
async function endUnlessAwaited(
  check: Promise<unknown>,
  listening: () => Promise<void> | undefined,
): Promise<void> {
  let isAwaited = false;
  const { then } = check;
  defineHiddenMethod(check, 'then', (...args: unknown[]): unknown => {
    isAwaited = true;
    if (recorder.failureListeners.size === 0) return Reflect.apply(then, check, args);
    const delayed = then.call(check, (value) => listening()?.then(() => value) ?? value);
    return Reflect.apply(delayed.then, delayed, args);
  });
  // This waits for two microtasks. If the user awaits the matcher, `then` is called between them.
  await Promise.resolve().then();
  // Vitest itself reports a rejection, which is never a soft failure.
  if (!isAwaited) await check.catch(() => {});
}

/**
 * Returns the context in which to record a check that Vitest has given to `test`, or undefined to
 * leave the check to Vitest.
 */
function ownerContext(test: Task, context: Context): Context | undefined {
  if (!isUnclaimed(context)) return context;
  // A timer or promise that has outlasted its test is no listener. A retry of the running test could
  // hide its failure, which therefore fails the file.
  if (!context.scope.isRoot && !platform.isInIoOrIntervalCallback?.()) return context;
  const attempt = attempts.get(test);
  return attempt && { scope: attempt.context.scope, groups: groupsInRunningTest(context) };
}

function divertToRecorder(test: Task, context: Context): Task {
  let listening: Promise<void> | undefined;
  const record = (serialized: SerializedError): void => {
    listening = recorder.record(toError(serialized), context);
    // The state is set after the `onFailure` listeners have run, so that they can still annotate
    // the test. Vitest refuses that for a test whose state is `fail`.
    if (test.result?.errors?.includes(serialized)) test.result.state = 'fail';
  };
  return divertFailures(
    test,
    record,
    (check) => void sink.captureAsync(endUnlessAwaited(check, () => listening)),
  );
}

/**
 * Returns the two chai flags that decide where a matcher's failure goes. Inside `hard` it is thrown.
 * Otherwise it is recorded in `context`, unless `ownerContext` chooses another place for it.
 */
function flagsFor(test: Task, context: Context): SoftFlags {
  if (context.mode === 'hard') return { soft: false, [TEST_FLAG]: test };
  const owner = ownerContext(test, context);
  return { soft: true, [TEST_FLAG]: owner ? divertToRecorder(test, owner) : test };
}

/**
 * Patches the method with which every form of `expect.soft` marks its assertion as soft.
 * @param adapter The name of the adapter, for the error if the method is missing.
 * @param prototype The prototype of what `expect()` returns.
 * @param beforeCheck Called with the test of each soft check, so that its attempt can still begin.
 */
export function adaptSoftChecks(
  adapter: string,
  prototype: Assertion,
  beforeCheck?: (test: object) => void,
): void {
  assertHasMembers(adapter, prototype, [SET_FLAGS]);
  if (adaptedPrototypes.has(prototype)) return;
  adaptedPrototypes.add(prototype);
  const setFlags = prototype[SET_FLAGS];
  defineHiddenMethod(prototype, SET_FLAGS, function (this: Assertion, flags: SoftFlags): unknown {
    if (!flags.soft) return setFlags.call(this, flags);
    const test = testOf(this);
    if (!test) return setFlags.call(this, { ...flags, soft: recorder.current().mode !== 'hard' });
    beforeCheck?.(test);
    const result = setFlags.call(this, flags);
    replaceFlags(this, (own) => new DeferredFlags(own, (context) => flagsFor(test, context)));
    return result;
  });
}
