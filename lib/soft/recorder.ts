import { isThenable } from '../errors';
import { shared } from '../shared';
import { type PendingCheck, type Context, enclosingPassesCalls } from './context';
import type { FailureMeta } from './failure-record';
import { groupsOf, prefixMessage } from './labels';
import { type AsyncContext, platform } from './platform';
import type { FailureSink } from './proxy';
import { isAssertionError, markRecorded } from './recognise';
import { unreported } from './unreported-failures';
import { type ScopeOwner, Scope } from './scope';
import { stripOwnFrames } from './stack';
import { reportWarning } from './warning';

export type FailureListener = (error: Error, groups: readonly string[]) => unknown;

type Meta = Omit<FailureMeta, 'groups'>;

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
  /** In a farm's worker that runs several calls at once, finds the context of the running call. */
  findCallContext: (() => Context | undefined) | undefined;
  /** The user's `onFailure` listeners. */
  readonly failureListeners = new Set<FailureListener>();
  /**
   * An adapter's own listener, which is called after the user's. An awaited check waits for its
   * promise too, but a scope does not.
   */
  adapterListener: ((error: unknown, context: Context) => Promise<unknown> | undefined) | undefined;
  /** The context of code outside every other scope. Its scope, the root scope, never closes. */
  readonly root: Context = { scope: new Scope(this), groups: [] };

  /**
   * Returns the context of the running code. Code in the root scope may be a shared listener, and
   * then gets the running test's context, unless it is inside `hard`, `warn` or `passes`.
   */
  current(): Context {
    const context =
      contexts.storage?.getStore()?.get(this) ?? this.findCallContext?.() ?? this.root;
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
    return this.bind(context, fn)();
  }

  /** Returns a function that does what `run` does, with one stack frame fewer. */
  bind<T>(context: Context, fn: () => T): () => T {
    const storage = (contexts.storage ??= platform.createAsyncContext());
    return storage.run.bind(storage, new Map(storage.getStore()).set(this, context), fn) as () => T;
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
    const { callers, isInListener } = outer;
    return { scope: new Scope(this, parent), groups, callers, isInListener };
  }

  /** Whether `error` is a failed assertion, by its shape or by the user's predicate. */
  recognises(error: unknown): boolean {
    return isAssertionError(error) || Boolean(this.isAssertionError?.(error));
  }

  /** Records a failure, calls the `onFailure` listeners, and returns what `callListeners` does. */
  record(error: unknown, caughtIn: Context, meta?: Meta): Promise<void> | undefined {
    const groups = groupsOf(error, caughtIn.groups);
    const context = groups === caughtIn.groups ? caughtIn : { ...caughtIn, groups };
    this.recordWithoutListeners(error, context, meta);
    return context.mode === 'warn' ? undefined : this.callListeners(error, context);
  }

  /**
   * Calls the `onFailure` listeners. If any is async, the scope waits for it as for a check, and
   * this returns the promise that the failed check must wait for if it is awaited.
   */
  callListeners(error: unknown, context: Context): Promise<void> | undefined {
    if (this.failureListeners.size === 0 && !this.adapterListener) return undefined;
    // A listener whose own check fails would otherwise be called for ever.
    if (context.isInListener) return undefined;
    const inListener = { ...context, isInListener: true };
    const running: Promise<unknown>[] = [];
    for (const listener of [...this.failureListeners]) {
      const result = this.run(inListener, () => listener(error as Error, context.groups));
      if (!isThenable(result)) continue;
      const promise = Promise.resolve(result);
      running.push(promise);
      void this.trackCheck(promise, inListener, (thrown) => Promise.reject(thrown));
    }
    const { scope } = context;
    if (running.length > 0) scope.addListening(running);
    const ofAdapter = this.run(inListener, () => this.adapterListener?.(error, context));
    if (ofAdapter) scope.addListening([ofAdapter]);
    return scope.listening;
  }

  /** Records a failure in the context's scope, or only prints it inside `warn`. */
  recordWithoutListeners(error: unknown, context: Context, meta?: Meta): void {
    const { scope, groups, callers } = context;
    markRecorded(error);
    for (const passesCall of enclosingPassesCalls(context)) passesCall.hasFailed = true;
    if (context.mode === 'warn')
      return reportWarning(error, { ...meta, groups, callers }, this.reportLimit, scope.attempt);
    // Under an adapter, the root scope's failures belong to no test, so name the tests that may
    // have caused them. Only the recorder that adapters use has `findSharedListenerContext`.
    const runningTests =
      this.findSharedListenerContext && scope.isRoot && unreported.runningTestsText;
    const labels = runningTests ? [`outside any test, while ${runningTests}`, ...groups] : groups;
    if (scope.nearestOpenScope) scope.attempt?.beforeFailureIsStored?.(error, context);
    scope.add(error, { ...meta, groups: labels, callers });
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
      meta?: Meta,
    ): Promise<void> | undefined => {
      stripOwnFrames(error);
      if (!isAlwaysFailure && !this.recognises(error)) throw error;
      if (message) prefixMessage(error, message);
      if (context.mode === 'hard') throw error;
      const listening = this.record(error, context, meta);
      onRecorded?.(error, context);
      return listening;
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
          void capture(error, isAlwaysFailure, context, { startTrace });
          recordedErrors?.add(error);
        });
      },
    };
  }

  /**
   * Keeps `promise` among the scope's pending checks until it settles. If anything in the scope has
   * failed meanwhile, the result also waits for the `onFailure` listeners.
   */
  private trackCheck(
    promise: PromiseLike<unknown>,
    context: Context,
    onError: (error: unknown, check: PendingCheck) => unknown,
  ): Promise<unknown> {
    const { scope } = context;
    const check: PendingCheck = { context, startTrace: {}, isCountedAsFailed: false };
    Error.captureStackTrace(check.startTrace, this.trackCheck);
    const { listening } = scope;
    const afterListeners = (value: unknown): unknown =>
      scope.listening && scope.listening !== listening && !context.isInListener
        ? scope.listening.then(() => value)
        : value;
    scope.beginCheck(check);
    return Promise.resolve(promise).then(
      (value) => {
        scope.endCheck(check);
        return afterListeners(value);
      },
      (error) => {
        try {
          return afterListeners(onError(error, check));
        } finally {
          scope.endCheck(check);
        }
      },
    );
  }
}

export const defaultRecorder = shared('recorder', () => new Recorder());
