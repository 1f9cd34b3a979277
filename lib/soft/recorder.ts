import { isThenable } from '../errors';
import { shared } from '../shared';
import { FailureList, prefix } from './failure-list';
import { type Check, type Context, talliesOf } from './context';
import { type AsyncContext, host } from './host';
import type { Sink } from './proxy';
import { isAssertionError, noteAbsorbed } from './recognise';
import { safetyNet } from './safety-net';
import { type Instance, Scope } from './scope';
import { tidy } from './stack';

export type Listener = (error: Error, groups: readonly string[]) => unknown;

/** One for all instances, because each storage slows every promise on Node 20 and 22. */
const contexts = shared<{ storage?: AsyncContext }>('contexts', () => ({}));

/** The workings of one `SoftAssert`. Runner adapters use the default instance's. */
export class Recorder implements Instance {
  reportLimit = 100;
  settleTimeout = 2000;
  isAssertionError: ((error: unknown) => boolean) | undefined;
  /** An adapter's running test, for code that async calls do not connect to it. */
  ambient: (() => Context | undefined) | undefined;
  readonly listeners = new Set<Listener>();
  readonly root: Context = { scope: new Scope(this), groups: [] };

  current(): Context {
    const context = contexts.storage?.getStore()?.get(this) ?? this.root;
    if (context.scope.heir === this.root.scope && !context.mode && !context.tally)
      return this.ambient?.() ?? context;
    return context;
  }

  run<T>(context: Context, fn: () => T): T {
    const storage = (contexts.storage ??= host.asyncContext());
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

  record(error: unknown, context: Context, site?: object): void {
    this.deliver(error, context, site);
    if (context.mode === 'warn') return;
    for (const listener of [...this.listeners]) {
      const result = listener(error as Error, context.groups);
      if (isThenable(result)) void this.track(result, context, (thrown) => Promise.reject(thrown));
    }
  }

  /** Records a failure, without telling the listeners. */
  deliver(error: unknown, context: Context, site?: object): void {
    const { scope, groups } = context;
    noteAbsorbed(error);
    for (const tally of talliesOf(context)) tally.failed = true;
    if (context.mode === 'warn') {
      const batch = new FailureList(this.reportLimit);
      batch.add(error, { groups, site });
      return host.show(batch.warning());
    }
    const meanwhile = this.ambient && scope.isRoot && safetyNet.whatRuns;
    const labels = meanwhile ? [`outside any test, while ${meanwhile}`, ...groups] : groups;
    scope.add(error, { groups: labels, site });
  }

  /** Where checks send their failures. With a `message`, each failure's own starts with it. */
  sink(message?: string): Sink {
    const absorb = (error: unknown, certain: boolean, context: Context, site?: object): void => {
      tidy(error);
      if (!certain && !this.recognises(error)) throw error;
      if (message) prefix(error, message);
      if (context.mode === 'hard') throw error;
      this.record(error, context, site);
    };
    return {
      absorb: (error, certain = false) => absorb(error, certain, this.current()),
      follow: (promise, certain = false, seen) => {
        const context = this.current();
        if (context.mode === 'hard')
          return Promise.resolve(promise).catch((error) => absorb(error, certain, context));
        return this.track(promise, context, (error, { site, givenUp }) => {
          if (seen?.has(error) || (givenUp && (certain || this.recognises(error)))) return;
          absorb(error, certain, context, site);
          seen?.add(error);
        });
      },
    };
  }

  private track(
    promise: PromiseLike<unknown>,
    context: Context,
    onError: (error: unknown, check: Check) => unknown,
  ): Promise<unknown> {
    const { scope } = context;
    const check: Check = { context, site: {}, givenUp: false };
    Error.captureStackTrace(check.site, this.track);
    scope.begin(check);
    return Promise.resolve(promise).then(
      (value) => {
        scope.end(check);
        return value;
      },
      (error) => {
        try {
          return onError(error, check);
        } finally {
          scope.end(check);
        }
      },
    );
  }
}

export const defaultRecorder = shared('recorder', () => new Recorder());
