// A browser has no async context. So the context of running code is, in this order:
// 1. that of the call that it is inside;
// 2. that of the call that awaits it, which V8's async stack shows;
// 3. a guess among the calls whose promises have not settled. It may misplace a failure, but never
//    puts one where a retry, or `warn`, would drop it.

import { shared } from '../shared';
import type { Context } from '../soft/context';
import type { AsyncContext, Contexts } from '../soft/platform';
import type { Recorder } from '../soft/recorder';
import { captureFullStack } from './own-frames';

const AWAITER_FRAME = /\bat async soft-assert#(\d+) /;

const isOver = ({ scope }: Context): boolean => scope.isClosed || Boolean(scope.attempt?.isOver);

function toSafeGuess([recorder, context]: [object, Context]): [object, Context] {
  const { attempt } = context.scope;
  const isUnsafeTest = attempt !== undefined && !attempt.ownsListenerFailures();
  const scope = isUnsafeTest ? (recorder as Recorder).root.scope : context.scope;
  const mode = context.mode === 'warn' ? undefined : context.mode;
  return [recorder, { ...context, scope, mode }];
}

class PageContext implements AsyncContext {
  private syncContexts: Contexts | undefined;
  /** By the number in the name of the function that awaits each. */
  private readonly contextsByAwaiterId = new Map<number, Contexts>();
  /** What to guess from, oldest first. */
  private readonly candidates = new Set<{ contexts: Contexts }>();
  private lastAwaiterId = 0;

  getStore(): Contexts | undefined {
    if (this.syncContexts || this.contextsByAwaiterId.size + this.candidates.size === 0)
      return this.syncContexts;
    return (
      this.contextsByAwaiterId.get(Number(AWAITER_FRAME.exec(captureFullStack())?.[1])) ??
      this.guess()
    );
  }

  /** Unless it `isCandidate`, only code that is known to be inside gets the contexts. */
  run<R>(contexts: Contexts, fn: () => R, { isCandidate = true } = {}): R {
    const { syncContexts, contextsByAwaiterId, candidates } = this;
    const candidate = { contexts };
    let result: R;
    // Before those that `fn` begins.
    if (isCandidate) candidates.add(candidate);
    let isAsync = false;
    this.syncContexts = contexts;
    try {
      result = fn();
      // Any other thenable may be lazy, and would start if it were awaited.
      isAsync = Object.prototype.toString.call(result) === '[object Promise]';
    } finally {
      this.syncContexts = syncContexts;
      if (!isAsync) candidates.delete(candidate);
    }
    if (!isAsync) return result;
    const id = ++this.lastAwaiterId;
    contextsByAwaiterId.set(id, contexts);
    const awaiter = async (): Promise<unknown> => {
      try {
        return await result;
      } finally {
        contextsByAwaiterId.delete(id);
        candidates.delete(candidate);
      }
    };
    return Object.defineProperty(awaiter, 'name', { value: `soft-assert#${id}` })() as R;
  }

  /** Keeps the present contexts to guess from, until their scope closes. */
  addCandidate(): void {
    this.candidates.add({ contexts: this.syncContexts! });
  }

  private guess(): Contexts {
    let latest: Contexts = new Map();
    for (const candidate of this.candidates) {
      if ([...candidate.contexts.values()].some(isOver)) this.candidates.delete(candidate);
      else latest = candidate.contexts;
    }
    return new Map([...latest].map(toSafeGuess));
  }
}

export const pageContext = shared('page context', () => new PageContext());
