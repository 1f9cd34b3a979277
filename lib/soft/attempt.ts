import { SOFTEN } from '../shared';
import type { FailureList } from './failure-list';
import type { Check, Context } from './context';
import { host } from './host';
import { defaultRecorder as recorder } from './recorder';
import { safetyNet } from './safety-net';
import { tidy } from './stack';

/** One try at a test, from its first hook to its last. Every adapter is built on this. */
export class Attempt {
  readonly context: Context = recorder.open();
  /** The runner has been given a failure. */
  hasFailed = false;
  /** Whether rewritten checks may be soft now. Not where that would change a verdict. */
  softens = true;
  private fromHooks: ReadonlySet<Check> = new Set();

  /**
   * @param isAlone Whether no other test runs beside it, and no retry could undo its failure. It
   *   then answers for listeners that no test started, such as the handler of a shared server.
   */
  constructor(
    public name: string,
    readonly isAlone: () => boolean = () => false,
  ) {
    this.context.scope.test = this;
    safetyNet.running.add(this);
    recorder.ambient = ambient;
  }

  get isOver(): boolean {
    return this.context.scope.closed;
  }

  run<T>(fn: () => T): T {
    return recorder.run(this.context, fn);
  }

  /** The same for a runner that awaits `fn`. What it throws has none of our frames. */
  async runAsync<T>(fn: () => T): Promise<Awaited<T>> {
    try {
      return await this.run(fn);
    } catch (error) {
      tidy(error);
      throw error;
    }
  }

  beginBody(): void {
    this.fromHooks = new Set(this.context.scope.pending);
  }

  /**
   * Waits for the checks that the body began, so that teardown sees their failures and does not
   * cause any. It fails none that is slow, which may be waiting for teardown. Nothing if none is.
   */
  afterBody(): Promise<void> | undefined {
    const { scope } = this.context;
    const isOfBody = (check: Check): boolean => !this.fromHooks.has(check);
    return scope.hasPending(isOfBody) ? scope.wait(isOfBody) : undefined;
  }

  /** Waits for all checks, after the last hook. Nothing if none is pending. */
  settle(): Promise<void> | undefined {
    const { scope } = this.context;
    return scope.isSettled ? undefined : scope.settle();
  }

  /** The failures so far, which the caller must give to the runner. */
  take(): FailureList | undefined {
    const batch = this.context.scope.take();
    this.hasFailed ||= batch !== undefined;
    return batch;
  }

  /** The last failures, with those of scopes that a timeout left open. Any more will be late. */
  end(): FailureList | undefined {
    if (this.isOver) return undefined;
    const { scope } = this.context;
    for (const inner of [...safetyNet.scopes].filter(({ test }) => test === this)) {
      inner.giveUp('when its test ended');
      if (inner !== scope) scope.adopt(inner.take());
    }
    const batch = this.take();
    scope.close();
    safetyNet.running.delete(this);
    return batch;
  }
}

const sink = recorder.sink();
/** A check may be all that ends a loop, so after this many failures it throws again. */
const MOST_SOFTENED = 1000;

/** Takes the error of a check that a plugin has rewritten. False if it must be thrown after all. */
function soften(error: unknown): boolean {
  const { scope, mode } = recorder.current();
  const attempt = scope.test as Attempt | undefined;
  if (!attempt?.softens || !scope.heir || mode === 'hard') return false;
  if (!recorder.recognises(error) || scope.heir.errors.length >= MOST_SOFTENED) return false;
  sink.absorb(error);
  return true;
}

Object.defineProperty(globalThis, SOFTEN, { value: soften, configurable: true });

function ambient(): Context | undefined {
  if (safetyNet.running.size !== 1) return undefined;
  const [attempt] = safetyNet.running as Set<Attempt>;
  return attempt!.isAlone() && host.isInListener?.() ? attempt!.context : undefined;
}
