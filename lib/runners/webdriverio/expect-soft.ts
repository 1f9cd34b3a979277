// Records the failures of WebdriverIO's own `expect.soft` in our scopes, so that they obey `group`,
// `passes` and the rest, and keep their order among other failures. They stay in WebdriverIO's list
// too, for `expect.getSoftFailures`, `assertSoftFailures` and `clearSoftFailures`.

import { pathToFileURL } from 'node:url';
import type { Context } from '../../soft/context';
import { softCall } from '../../soft/proxy';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { Scope } from '../../soft/scope';
import { assertHasMembers, unsupportedRunnerError } from '../runner-access';
import {
  ADAPTER,
  ADD_FAILURE,
  CLEAR_FAILURES,
  type Config,
  type ExpectModule,
  GET_FAILURES,
  resolveDependencyOf,
  type SoftFailureStore,
} from './internals';

const sink = recorder.createSink();
/** The scope in which each failure of `expect.soft` was recorded. */
const scopeByError = new WeakMap<object, Scope>();
/** The failures that `clearSoftFailures` and `assertSoftFailures` may take out of their scope. */
const removable = new Map<unknown, Scope>();

const isOfRunningTest = (scope: Scope): boolean =>
  scope.attempt === recorder.current().scope.attempt;

/**
 * Called when a test's body or a step has ended. WebdriverIO's `SoftAssertionService` then calls
 * `assertSoftFailures`, but the error that it catches reaches neither the framework nor a reporter.
 * So from now on, the failures must stay in their scope.
 */
export function keepRecordedFailures(): void {
  for (const [error, scope] of removable) if (isOfRunningTest(scope)) removable.delete(error);
}

/** False for a failure of a concurrent test, and for one that `collect` or `flush` has taken. */
function isListed({ error }: { error: unknown }): boolean {
  const scope = scopeByError.get(error as object);
  if (!scope) return true;
  return isOfRunningTest(scope) && Boolean(scope.nearestOpenScope?.errors.includes(error));
}

/** A list of failures can only grow, so this takes the whole list and records the others again. */
function removeFailures(scope: Scope, errors: ReadonlySet<unknown>): void {
  const failures = scope.take()?.toCombinedError();
  failures?.toJSON().errors.forEach(({ groups, hard, file, line, column }, index) => {
    const error = failures.errors[index];
    // The stack of an async check's error may not have the user's line.
    const startTrace = file === null ? undefined : { stack: `    at ${file}:${line}:${column}` };
    if (!errors.has(error)) scope.add(error, { groups, hard, startTrace });
  });
}

/** Whether the running code is inside no `collect` or `softly`, which would take its failures. */
const isInOutermostScope = ({ scope }: Context): boolean =>
  scope.isRoot || scope === scope.attempt?.context.scope;

function adaptStore(store: SoftFailureStore, failsTests: boolean): void {
  const addFailure = store[ADD_FAILURE].bind(store);
  const getFailures = store[GET_FAILURES].bind(store);
  const clearFailures = store[CLEAR_FAILURES].bind(store);

  store[ADD_FAILURE] = (error, matcherName) => {
    const context = recorder.current();
    if (failsTests || !isInOutermostScope(context)) {
      sink.capture(error, /* isAlwaysFailure */ true);
      if (Object(error) === error) scopeByError.set(error as object, context.scope);
      if (context.mode !== 'warn') removable.set(error, context.scope);
    } else {
      // The user asserts these failures. `passes` and `onFailure` hear of them, but the test does
      // not. `toErrors` puts the groups before the message.
      const { scope } = recorder.open(context);
      recorder.run({ ...context, scope }, () => {
        try {
          sink.capture(error, /* isAlwaysFailure */ true);
        } finally {
          scope.close()?.toErrors();
        }
      });
    }
    if (context.mode !== 'warn') addFailure(error, matcherName);
  };

  store[GET_FAILURES] = (testId) => getFailures(testId).filter(isListed);

  store[CLEAR_FAILURES] = (testId) => {
    const listed = store[GET_FAILURES](testId).map(({ error }) => error);
    const errors = new Set(listed.filter((error) => removable.has(error)));
    const scopes = new Set(Array.from(errors, (error) => removable.get(error)!.nearestOpenScope));
    for (const scope of scopes) if (scope) removeFailures(scope, errors);
    clearFailures(testId);
  };
}

/** Makes one check fail, to be sure that `expect.soft` still gives its failures to the store. */
function assertFailuresArrive({ soft }: ExpectModule['expect']): void {
  try {
    recorder.run({ ...recorder.root, mode: 'hard' }, () => soft(true).toBe(false));
  } catch (error) {
    if (recorder.recognises(error)) return;
  }
  throw unsupportedRunnerError(ADAPTER, `expect.soft that calls ${ADD_FAILURE}`);
}

/** Rejects with `ERR_RUNNER_UNSUPPORTED` if expect-webdriverio lacks a name that it needs. */
export async function adaptExpectSoft(config: Config): Promise<void> {
  // `require` could return a second copy of this ES module, as it does under tsx.
  const url = pathToFileURL(resolveDependencyOf('@wdio/runner', 'expect-webdriverio')).href;
  const { expect, SoftAssertService } = (await import(url)) as ExpectModule;
  assertHasMembers(ADAPTER, SoftAssertService, ['getInstance']);
  const store = SoftAssertService!.getInstance!();
  assertHasMembers(ADAPTER, store, [ADD_FAILURE, GET_FAILURES, CLEAR_FAILURES]);
  assertHasMembers(ADAPTER, expect, ['soft']);
  adaptStore(store, config.autoAssertOnTestEnd !== false);
  assertFailuresArrive(expect);
  // The proxy sees the promise of an async matcher, so that a check nobody awaits is waited for. If
  // `soft` cannot be redefined, a check that outlasts its test fails the run instead.
  const { soft } = expect;
  const value = (actual: unknown): unknown => softCall(sink, soft, actual);
  Reflect.defineProperty(expect, 'soft', { value });
}
