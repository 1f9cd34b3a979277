import { SOFTEN } from '../shared';
import type { FailureList } from './failure-list';
import type { PendingCheck, Context } from './context';
import { platform } from './platform';
import { defaultRecorder as recorder } from './recorder';
import { unreported } from './unreported-failures';
import { stripOwnFrames } from './stack';

/** One try at a test, from its first hook to its last. Every adapter is built on this. */
export class Attempt {
  readonly context: Context = recorder.open();
  /** The runner has been given a failure. */
  hasFailed = false;
  /** Whether rewritten checks may be soft now. Not where that would change a verdict. */
  allowsSoftening = true;
  private checksFromHooks: ReadonlySet<PendingCheck> = new Set();

  /**
   * @param ownsListenerFailures Whether no other test runs beside it, and no retry could undo its failure. It
   *   then answers for listeners that no test started, such as the handler of a shared server.
   */
  constructor(
    public name: string,
    readonly ownsListenerFailures: () => boolean = () => false,
  ) {
    this.context.scope.attempt = this;
    unreported.runningAttempts.add(this);
    recorder.findListenerContext = listenerContext;
  }

  get isOver(): boolean {
    return this.context.scope.isClosed;
  }

  run<T>(fn: () => T): T {
    return recorder.run(this.context, fn);
  }

  /** The same for a runner that awaits `fn`. What it throws has none of our frames. */
  async runAsync<T>(fn: () => T): Promise<Awaited<T>> {
    try {
      return await this.run(fn);
    } catch (error) {
      stripOwnFrames(error);
      throw error;
    }
  }

  beginBody(): void {
    this.checksFromHooks = new Set(this.context.scope.pendingChecks);
  }

  /**
   * Waits for the checks that the body began, so that teardown sees their failures and does not
   * cause any. It fails none that is slow, which may be waiting for teardown. Nothing if none is.
   */
  waitForBodyChecks(): Promise<void> | undefined {
    const { scope } = this.context;
    const isOfBody = (check: PendingCheck): boolean => !this.checksFromHooks.has(check);
    return scope.hasPendingChecks(isOfBody) ? scope.waitForChecks(isOfBody) : undefined;
  }

  /** Waits for all checks, after the last hook. Nothing if none is pending. */
  settle(): Promise<void> | undefined {
    const { scope } = this.context;
    return scope.isSettled ? undefined : scope.settle();
  }

  /** The failures so far, which the caller must give to the runner. */
  take(): FailureList | undefined {
    const failures = this.context.scope.take();
    this.hasFailed ||= failures !== undefined;
    return failures;
  }

  /** The last failures, with those of scopes that a timeout left open. Any more will be late. */
  end(): FailureList | undefined {
    if (this.isOver) return undefined;
    const { scope } = this.context;
    for (const inner of [...unreported.scopes].filter(({ attempt }) => attempt === this)) {
      inner.failPendingChecks('when its test ended');
      if (inner !== scope) scope.addAll(inner.take());
    }
    const failures = this.take();
    scope.close();
    unreported.runningAttempts.delete(this);
    return failures;
  }
}

const sink = recorder.createSink();
/** A check may be all that ends a loop, so after this many failures it throws again. */
const MAX_SOFTENED_FAILURES = 1000;

/** Takes the error of a check that a plugin has rewritten. False if it must be thrown after all. */
function soften(error: unknown): boolean {
  const { scope, mode } = recorder.current();
  if (!scope.attempt?.allowsSoftening || !scope.nearestOpenScope || mode === 'hard') return false;
  if (!recorder.recognises(error) || scope.nearestOpenScope.errors.length >= MAX_SOFTENED_FAILURES)
    return false;
  sink.capture(error);
  return true;
}

Object.defineProperty(globalThis, SOFTEN, { value: soften, configurable: true });

function listenerContext(): Context | undefined {
  if (unreported.runningAttempts.size !== 1) return undefined;
  const [attempt] = unreported.runningAttempts;
  return attempt!.ownsListenerFailures() && platform.isInListener?.()
    ? attempt!.context
    : undefined;
}
