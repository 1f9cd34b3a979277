import { isThenable } from '../errors';
import { prefix } from './batch';
import type { Circumstances } from './describe';
import { type AsyncContext, host } from './host';
import type { Sink } from './proxy';
import { isAssertionError } from './recognise';
import { type Limits, Scope } from './scope';
import { shared } from '../shared';
import { tidy } from './stack';

/** Where the running code's failures go, and under which labels. */
export interface Context {
  readonly scope: Scope;
  readonly groups: readonly string[];
}

export type Listener = (error: Error, groups: readonly string[]) => unknown;

/** One for all instances, because each storage slows every promise on Node 20 and 22. */
const contexts = shared<{ storage?: AsyncContext<ReadonlyMap<Ledger, Context>> }>(
  'contexts',
  () => ({}),
);

/** The workings of one `SoftAssert`. Runner adapters use the default instance's. */
export class Ledger implements Limits {
  reportLimit = 100;
  settleTimeout = 2000;
  isAssertionError: ((error: unknown) => boolean) | undefined;
  /** An adapter's running test, for code that async calls do not connect to it. */
  ambient: (() => Context | undefined) | undefined;
  readonly listeners = new Set<Listener>();
  readonly root: Context = { scope: new Scope(this), groups: [] };

  current(): Context {
    return contexts.storage?.getStore()?.get(this) ?? this.ambient?.() ?? this.root;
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
    context.scope.add(error, { groups: context.groups, site });
    for (const listener of [...this.listeners]) {
      const result = listener(error as Error, context.groups);
      if (isThenable(result)) void this.track(result, context, (thrown) => Promise.reject(thrown));
    }
  }

  /** Where checks send their failures. With a `message`, each failure's own starts with it. */
  sink(message?: string): Sink {
    const absorb = (error: unknown, context: Context, site?: object): void => {
      tidy(error);
      if (!this.recognises(error)) throw error;
      if (message) prefix(error, message);
      this.record(error, context, site);
    };
    return {
      absorb: (error) => absorb(error, this.current()),
      follow: (check, seen) => {
        const context = this.current();
        return this.track(check, context, (error, site) => {
          if (seen?.has(error)) return;
          absorb(error, context, site);
          seen?.add(error);
        });
      },
    };
  }

  private track(
    promise: PromiseLike<unknown>,
    { scope, groups }: Context,
    onError: (error: unknown, site: object) => unknown,
  ): Promise<unknown> {
    const site = {};
    Error.captureStackTrace(site, this.track);
    const check: Circumstances = { groups, site };
    scope.begin(check);
    return Promise.resolve(promise).then(
      (value) => {
        scope.end(check);
        return value;
      },
      (error) => {
        try {
          return onError(error, site);
        } finally {
          scope.end(check);
        }
      },
    );
  }
}

export const defaultLedger = shared('ledger', () => new Ledger());
