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

/**
 * All recorders use one storage, because each `AsyncLocalStorage` slows every promise on Node 20
 * and 22. It is made at first use.
 */
const contexts = shared<{ storage?: AsyncContext }>('contexts', () => ({}));

/**
 * The state behind one `SoftAssert`: it finds the context of the running code, and records failures
 * in that context's scope. Runner adapters and the farm use `defaultRecorder`.
 */
export class Recorder implements ScopeOwner {
  reportLimit = 100;
  settleTimeout = 2000;
  /** The user's option of the same name. */
  isAssertionError: ((error: unknown) => boolean) | undefined;
  /**
   * Finds the running test for a shared listener, which is code that no test started and that I/O
   * or an interval calls. It is set once an adapter has started a test.
   */
  findSharedListenerContext: (() => Context | undefined) | undefined;
  /** The user's `onFailure` listeners. */
  readonly failureListeners = new Set<FailureListener>();
  /** The context of code outside every other scope. Its scope, the root scope, never closes. */
  readonly root: Context = { scope: new Scope(this), groups: [] };

  /**
   * Returns the context of the running code. Code in the root scope may be a shared listener, and
   * then gets the running test's context, unless it is inside `hard`, `warn` or `passes`.
   */
  current(): Context {
    const context = contexts.storage?.getStore()?.get(this) ?? this.root;
    if (context.scope.nearestOpenScope === this.root.scope && !context.mode && !context.passesCall)
      return this.findSharedListenerContext?.() ?? context;
    // A browser or server that a test starts keeps that test's context, and later tests may add
    // listeners to it. The earlier test's `warn`, `hard` or `passes` must not take their checks.
    const { scope, groups, leftoverGroupCount } = context;
    const isLeftover = scope.attempt?.isOver && !scope.nearestOpenScope;
    if (isLeftover && leftoverGroupCount === undefined && unreported.runningAttempts.size > 0)
      return { scope, groups, leftoverGroupCount: groups.length };
    return context;
  }

  /** Runs `fn`, and the async code that it starts, in `context`. */
  run<T>(context: Context, fn: () => T): T {
    const storage = (contexts.storage ??= platform.createAsyncContext());
    return storage.run(new Map(storage.getStore()).set(this, context), fn);
  }

  /**
   * Returns a context with a new scope inside `outer`. The root scope is never its parent: a
   * failure that arrives after an outermost scope has closed goes straight to `unreported`, where
   * no later flush can take it. The new context keeps the groups of `outer`, but not its `mode` or
   * `passesCall`.
   */
  open(outer: Context = this.root, label?: string): Context {
    const parent = outer.scope === this.root.scope ? undefined : outer.scope;
    const groups = label === undefined ? outer.groups : [...outer.groups, label];
    return { scope: new Scope(this, parent), groups };
  }

  /** Whether `error` is a failed assertion, by its shape or by the user's predicate. */
  recognises(error: unknown): boolean {
    return isAssertionError(error) || Boolean(this.isAssertionError?.(error));
  }

  /** Records a failure and calls the `onFailure` listeners. The scope waits for async listeners. */
  record(error: unknown, context: Context, startTrace?: object): void {
    this.recordWithoutListeners(error, context, startTrace);
    if (context.mode !== 'warn') this.callListeners(error, context);
  }

  callListeners(error: unknown, context: Context): void {
    for (const listener of [...this.failureListeners]) {
      const result = listener(error as Error, context.groups);
      if (isThenable(result))
        void this.trackCheck(result, context, (thrown) => Promise.reject(thrown));
    }
  }

  /** Records a failure in the context's scope, or only prints it inside `warn`. */
  recordWithoutListeners(error: unknown, context: Context, startTrace?: object): void {
    const { scope, groups } = context;
    markRecorded(error);
    for (const passesCall of enclosingPassesCalls(context)) passesCall.hasFailed = true;
    if (context.mode === 'warn') {
      const failures = new FailureList(this.reportLimit);
      failures.add(error, { groups, startTrace });
      return platform.printMessage(failures.reportAsWarning());
    }
    // Under an adapter, the root scope's failures belong to no test, so name the tests that may
    // have caused them. Only the recorder that adapters use has `findSharedListenerContext`.
    const runningTests =
      this.findSharedListenerContext && scope.isRoot && unreported.runningTestsText;
    const labels = runningTests ? [`outside any test, while ${runningTests}`, ...groups] : groups;
    if (scope.nearestOpenScope) scope.attempt?.beforeFailureIsStored?.(error, context);
    scope.add(error, { groups: labels, startTrace });
  }

  /**
   * Returns the sink to which checks send their errors.
   * @param message The user's text to put before the message of each failure.
   * @param onRecorded Called after each failure that the sink has recorded.
   */
  createSink(
    message?: string,
    onRecorded?: (error: unknown, context: Context) => void,
  ): FailureSink {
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
      onRecorded?.(error, context);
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

  /** Keeps `promise` among the scope's pending checks until it settles. */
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
