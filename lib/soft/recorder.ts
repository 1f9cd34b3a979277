import { isThenable } from '../errors';
import { shared } from '../shared';
import { FailureList, prefixMessage } from './failure-list';
import { type PendingCheck, type Context, enclosingPassesCalls } from './context';
import { type AsyncContext, platform } from './platform';
import type { FailureSink } from './proxy';
import { isAssertionError, markRecorded } from './recognise';
import { unreported } from './unreported-failures';
import { type ScopeOwner, Scope } from './scope';
import { stripOwnFrames } from './stack';

export type FailureListener = (error: Error, groups: readonly string[]) => unknown;

/** One for all instances, because each storage slows every promise on Node 20 and 22. */
const contexts = shared<{ storage?: AsyncContext }>('contexts', () => ({}));

/** The workings of one `SoftAssert`. Runner adapters use the default instance's. */
export class Recorder implements ScopeOwner {
  reportLimit = 100;
  settleTimeout = 2000;
  isAssertionError: ((error: unknown) => boolean) | undefined;
  /** An adapter's running test, for code that async calls do not connect to it. */
  findListenerContext: (() => Context | undefined) | undefined;
  readonly listeners = new Set<FailureListener>();
  readonly root: Context = { scope: new Scope(this), groups: [] };

  current(): Context {
    const context = contexts.storage?.getStore()?.get(this) ?? this.root;
    if (context.scope.nearestOpenScope === this.root.scope && !context.mode && !context.passesCall)
      return this.findListenerContext?.() ?? context;
    return context;
  }

  run<T>(context: Context, fn: () => T): T {
    const storage = (contexts.storage ??= platform.createAsyncContext());
    return storage.run(new Map(storage.getStore()).set(this, context), fn);
  }

  /** A context with a scope of its own, inside `outer` or inside nothing. */
  open(outer: Context = this.root, label?: string): Context {
    const parent = outer.scope === this.root.scope ? undefined : outer.scope;
    const groups = label === undefined ? outer.groups : [...outer.groups, label];
    return { scope: new Scope(this, parent), groups };
  }

  recognises(error: unknown): boolean {
    return isAssertionError(error) || Boolean(this.isAssertionError?.(error));
  }

  record(error: unknown, context: Context, startTrace?: object): void {
    this.recordWithoutListeners(error, context, startTrace);
    if (context.mode === 'warn') return;
    for (const listener of [...this.listeners]) {
      const result = listener(error as Error, context.groups);
      if (isThenable(result))
        void this.trackCheck(result, context, (thrown) => Promise.reject(thrown));
    }
  }

  /** Records a failure, without telling the listeners. */
  recordWithoutListeners(error: unknown, context: Context, startTrace?: object): void {
    const { scope, groups } = context;
    markRecorded(error);
    for (const passesCall of enclosingPassesCalls(context)) passesCall.hasFailed = true;
    if (context.mode === 'warn') {
      const failures = new FailureList(this.reportLimit);
      failures.add(error, { groups, startTrace });
      return platform.printMessage(failures.reportAsWarning());
    }
    const runningTests = this.findListenerContext && scope.isRoot && unreported.runningTestsText;
    const labels = runningTests ? [`outside any test, while ${runningTests}`, ...groups] : groups;
    scope.add(error, { groups: labels, startTrace });
  }

  /** Where checks send their failures. With a `message`, each failure's own starts with it. */
  createSink(message?: string): FailureSink {
    const capture = (
      error: unknown,
      isAlwaysFailure: boolean,
      context: Context,
      startTrace?: object,
    ): void => {
      stripOwnFrames(error);
      if (!isAlwaysFailure && !this.recognises(error)) throw error;
      if (message) prefixMessage(error, message);
      if (context.mode === 'hard') throw error;
      this.record(error, context, startTrace);
    };
    return {
      capture: (error, isAlwaysFailure = false) => capture(error, isAlwaysFailure, this.current()),
      captureAsync: (promise, isAlwaysFailure = false, recordedErrors) => {
        const context = this.current();
        if (context.mode === 'hard')
          return Promise.resolve(promise).catch((error) =>
            capture(error, isAlwaysFailure, context),
          );
        return this.trackCheck(promise, context, (error, { startTrace, isCountedAsFailed }) => {
          if (recordedErrors?.has(error)) return;
          if (isCountedAsFailed && (isAlwaysFailure || this.recognises(error))) return;
          capture(error, isAlwaysFailure, context, startTrace);
          recordedErrors?.add(error);
        });
      },
    };
  }

  private trackCheck(
    promise: PromiseLike<unknown>,
    context: Context,
    onError: (error: unknown, check: PendingCheck) => unknown,
  ): Promise<unknown> {
    const { scope } = context;
    const check: PendingCheck = { context, startTrace: {}, isCountedAsFailed: false };
    Error.captureStackTrace(check.startTrace, this.trackCheck);
    scope.beginCheck(check);
    return Promise.resolve(promise).then(
      (value) => {
        scope.endCheck(check);
        return value;
      },
      (error) => {
        try {
          return onError(error, check);
        } finally {
          scope.endCheck(check);
        }
      },
    );
  }
}

export const defaultRecorder = shared('recorder', () => new Recorder());
