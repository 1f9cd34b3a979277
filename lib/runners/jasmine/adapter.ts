// The adapter for Jasmine. It gives each spec a scope. Jasmine freezes its own objects, so the
// adapter wraps the global functions that define specs and hooks. lib/node/jasmine.ts loads it.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import type { AnyFunction } from '../../soft/test-function';
import { MAX_DELAY } from '../../timers';
import { assertHasMembers, misplacedAdapterError } from '../runner-access';
import { assertSkipsAreRecognised } from './check-skips';
import { wrapTestFunction, type Invocation, type Thrown } from '../invocation';
import { isSkipSignal } from '../skip-signal';
import { isInWorker as isInWebdriverioWorker } from '../webdriverio/internals';
import { isWorker } from './fallback';

type Hook = (fn: AnyFunction, ...rest: unknown[]) => void;
type It = (title: string, fn?: AnyFunction, ...rest: unknown[]) => { getFullName(): string };

/** The members that we use of the public `jasmine.getEnv()`. */
interface Env extends Record<'beforeEach' | 'afterEach' | 'afterAll', Hook> {
  fail(error: unknown): void;
  configure(options: object): void;
  configuration(): { extraItStackFrames?: number };
}

type Globals = Record<'it' | 'fit', It> &
  Record<'beforeEach' | 'afterEach' | 'beforeAll' | 'afterAll', Hook> & {
    jasmine?: { getEnv?(): Env };
  };

/** The longest possible timeout. The option `settleTimeout` limits how long our hooks wait. */
const NO_TIMEOUT_MS = MAX_DELAY;

let env: Env;
/** The spec that is running. Jasmine runs one at a time in each process. */
let running: { attempt: Attempt; isSkipped: boolean } | undefined;

function failSpec(errors: readonly unknown[]): void {
  for (const error of errors) {
    try {
      env.fail(error);
    } catch {
      // With `stopSpecOnExpectationFailure`, `env.fail` throws after it has recorded the error.
    }
  }
}

function reportFailures(failures: FailureList | undefined): void {
  // Jasmine shows no failure of a skipped spec, so those are left for the end of the run.
  if (running?.isSkipped) recorder.root.scope.addAll(failures);
  else failSpec(failures?.toErrors() ?? []);
}

function beginInvocation(kind: 'beforeEach' | 'body' | 'afterEach'): Invocation | undefined {
  if (!running) return undefined;
  const spec = running;
  const { attempt } = spec;
  if (kind === 'body') attempt.beginBody();
  return {
    context: attempt.context,
    waitForChecks(thrown) {
      const threwError = thrown.length > 0 && !isSkipSignal(thrown[0]);
      return kind === 'body' && !threwError ? attempt.waitForBodyChecks() : undefined;
    },
    resolveThrown(thrown): Thrown {
      // The soft failures of a `beforeEach` are kept until the body ends, so that the body runs.
      if (attempt.isOver || (kind === 'beforeEach' && thrown.length === 0)) return thrown;
      const failures = attempt.take();
      if (!isSkipSignal(thrown[0]) || spec.isSkipped) reportFailures(failures);
      else if (!attempt.hasFailed) spec.isSkipped = true;
      else {
        // A skip after a failure does not undo the failure. The last failure is thrown instead of
        // the skip signal, which still stops the spec.
        const errors = failures?.toErrors() ?? [];
        failSpec(errors.slice(0, -1));
        return errors.slice(-1) as Thrown;
      }
      return thrown;
    },
  };
}

function wrapGlobals(globals: Globals): void {
  const wrap = (fn: AnyFunction | undefined, begin: () => Invocation | undefined): AnyFunction =>
    typeof fn === 'function' ? wrapTestFunction(fn, begin) : fn!;
  for (const name of ['it', 'fit'] as const) {
    const define = globals[name];
    globals[name] = (title, fn, ...rest) => {
      const begin = (): Invocation | undefined => {
        if (running) running.attempt.name = spec.getFullName();
        return beginInvocation('body');
      };
      const spec = define(title, wrap(fn, begin), ...rest);
      return spec;
    };
  }
  for (const name of ['beforeEach', 'afterEach', 'beforeAll', 'afterAll'] as const) {
    const define = globals[name];
    // `beforeAll` and `afterAll` get the root context explicitly. After a spec that ends by calling
    // `done`, they would otherwise inherit that spec's context.
    const begin = (): Invocation | undefined =>
      name === 'beforeEach' || name === 'afterEach'
        ? beginInvocation(name)
        : { context: recorder.root };
    globals[name] = (fn, ...rest) => define(wrap(fn, begin), ...rest);
  }
  // Jasmine finds a spec's file in the stack of `it`, to which our wrapper adds a stack frame.
  const { extraItStackFrames } = env.configuration();
  if (extraItStackFrames !== undefined)
    env.configure({ extraItStackFrames: extraItStackFrames + 1 });
}

function install(): true {
  const globals = globalThis as unknown as Globals;
  if (!globals.jasmine?.getEnv || !globals.it) {
    throw misplacedAdapterError(
      'jasmine',
      "belongs in Jasmine's `requires` or `--require`, and needs its globals",
    );
  }
  env = globals.jasmine.getEnv();
  assertHasMembers('jasmine', env, [
    'fail',
    'configure',
    'configuration',
    'beforeEach',
    'afterEach',
  ]);
  assertSkipsAreRecognised(globals);
  // These hooks are defined before the user's, so our `beforeEach` runs first and `afterEach` last.
  env.beforeEach(() => {
    // A hook is not told the spec's name, so the wrapper of `it` sets that when the body begins.
    running = {
      attempt: new Attempt('a spec', /* ownsSharedListeners */ () => true),
      isSkipped: false,
    };
  });
  env.afterEach(() => {
    const end = (): void => {
      reportFailures(running?.attempt.end());
      running = undefined;
    };
    return running?.attempt.settle()?.then(end) ?? end();
  }, NO_TIMEOUT_MS);
  // In a worker of a parallel run, the fallback does the same at the end of each file.
  // WebdriverIO ignores a failure outside a spec, so there the worker's exit code reports these.
  if (!isWorker && !isInWebdriverioWorker()) {
    env.afterAll(async () => {
      await unreported.settle();
      const error = unreported.takeAsError();
      if (error) failSpec([error]);
    }, NO_TIMEOUT_MS);
  }
  wrapGlobals(globals);
  return true;
}

shared('jasmine adapter', install);
