// Gives each Jasmine spec a scope. Jasmine is sealed, so this goes through its global functions.

import { shared } from '../../shared';
import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { isSkipSignal } from '../../soft/recognise';
import { safetyNet } from '../../soft/safety-net';
import type { AnyFunction } from '../../soft/test-function';
import { MAX_DELAY } from '../../timers';
import { demand, misplaced } from '../internals';
import { inStep, type Step, type Thrown } from '../step';
import { isWorker } from './net';

type Hook = (fn: AnyFunction, timeout?: number) => void;
type It = (title: string, fn?: AnyFunction, timeout?: number) => { getFullName(): string };

interface Env extends Record<'beforeEach' | 'afterEach' | 'afterAll', Hook> {
  fail(error: unknown): void;
  configure(options: object): void;
  configuration(): { extraItStackFrames?: number };
}

type Globals = Record<'it' | 'fit', It> &
  Record<'beforeEach' | 'afterEach' | 'beforeAll' | 'afterAll', Hook> & {
    jasmine?: { getEnv?(): Env };
  };

/** Waiting for checks has a limit of its own. */
const NO_TIMEOUT = MAX_DELAY;

let env: Env;
/** Jasmine runs one spec at a time. */
let running: { attempt: Attempt; isSkipped: boolean } | undefined;

function fail(errors: readonly unknown[]): void {
  for (const error of errors) {
    try {
      env.fail(error);
    } catch {
      // With `stopSpecOnExpectationFailure` it throws, after it has recorded the error.
    }
  }
}

function handOver(batch: FailureList | undefined): void {
  // Jasmine shows no failure of a spec that has been skipped.
  if (running?.isSkipped) recorder.root.scope.adopt(batch);
  else fail(batch?.toErrors() ?? []);
}

function stepOf(kind: 'beforeEach' | 'body' | 'afterEach'): Step | undefined {
  if (!running) return undefined;
  const spec = running;
  const { attempt } = spec;
  if (kind === 'body') attempt.beginBody();
  return {
    context: attempt.context,
    wait(thrown) {
      const isCut = thrown.length > 0 && !isSkipSignal(thrown[0]);
      return kind === 'body' && !isCut ? attempt.afterBody() : undefined;
    },
    conclude(thrown): Thrown {
      // A hook's failures wait for the end of the body.
      if (attempt.isOver || (kind === 'beforeEach' && thrown.length === 0)) return thrown;
      const batch = attempt.take();
      if (!isSkipSignal(thrown[0]) || spec.isSkipped) handOver(batch);
      else if (!attempt.hasFailed) spec.isSkipped = true;
      else {
        // A skip after a failure does not undo it. The last failure stops the spec in its place.
        const errors = batch?.toErrors() ?? [];
        fail(errors.slice(0, -1));
        return errors.slice(-1) as Thrown;
      }
      return thrown;
    },
  };
}

function wrapGlobals(globals: Globals): void {
  const wrap = (fn: AnyFunction | undefined, begin: () => Step | undefined): AnyFunction =>
    typeof fn === 'function' ? inStep(fn, begin) : fn!;
  for (const name of ['it', 'fit'] as const) {
    const define = globals[name];
    globals[name] = (title, fn, timeout) => {
      const begin = (): Step | undefined => {
        if (running) running.attempt.name = spec.getFullName();
        return stepOf('body');
      };
      const spec = define(title, wrap(fn, begin), timeout);
      return spec;
    };
  }
  for (const name of ['beforeEach', 'afterEach', 'beforeAll', 'afterAll'] as const) {
    const define = globals[name];
    // A `done` callback would carry the last spec's scope into a suite's hook.
    const begin = (): Step | undefined =>
      name === 'beforeEach' || name === 'afterEach' ? stepOf(name) : { context: recorder.root };
    globals[name] = (fn, timeout) => define(wrap(fn, begin), timeout);
  }
  // Jasmine takes a spec's file from the stack, in which there is now a frame of ours.
  const { extraItStackFrames } = env.configuration();
  if (extraItStackFrames !== undefined)
    env.configure({ extraItStackFrames: extraItStackFrames + 1 });
}

function install(): true {
  const globals = globalThis as unknown as Globals;
  if (!globals.jasmine?.getEnv || !globals.it) {
    throw misplaced(
      'jasmine',
      "belongs in Jasmine's `requires` or `--require`, and needs its globals",
    );
  }
  env = globals.jasmine.getEnv();
  demand('jasmine', env, ['fail', 'configure', 'configuration', 'beforeEach', 'afterEach']);
  // These come first, and so the second runs last.
  env.beforeEach(() => {
    running = { attempt: new Attempt('a spec', () => true), isSkipped: false };
  });
  env.afterEach(() => {
    const end = (): void => {
      handOver(running?.attempt.end());
      running = undefined;
    };
    return running?.attempt.settle()?.then(end) ?? end();
  }, NO_TIMEOUT);
  // In a parallel run, the safety net does this for each file.
  if (!isWorker) {
    env.afterAll(async () => {
      await safetyNet.settle();
      const error = safetyNet.drain();
      if (error) fail([error]);
    }, NO_TIMEOUT);
  }
  wrapGlobals(globals);
  return true;
}

shared('jasmine adapter', install);
