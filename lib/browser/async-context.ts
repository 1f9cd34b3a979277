// A stand-in for `AsyncLocalStorage`, which browsers lack. Running code gets the contexts of the
// first of these that can be found:
// 1. The call of `run` that is on the stack.
// 2. The call of `run` that awaits the code. `run` awaits its function's promise in a function
//    whose name has a number (an awaiter), and V8's async stack trace shows that name.
// 3. A guess: the latest candidate, which is a call of `run` whose promise has not settled, or one
//    that `addCandidate` has kept. A guess may give a failure to the wrong scope, but never to one
//    where a retry or `warn` would drop it.

import { shared } from '../shared';
import type { Context } from '../soft/context';
import type { AsyncContext, Contexts } from '../soft/platform';
import type { Recorder } from '../soft/recorder';
import { captureFullStack } from './own-frames';

const AWAITER_FRAME = /\bat async soft-assert#(\d+) /;

const isOver = ({ scope }: Context): boolean => scope.isClosed || Boolean(scope.attempt?.isOver);

/**
 * Changes a guessed context so that no failure can be lost in it. `warn` is switched off, and the
 * root scope replaces a test that is concurrent or may be retried.
 */
function toSafeGuess([recorder, context]: [object, Context]): [object, Context] {
  const { attempt } = context.scope;
  const isUnsafeTest = attempt !== undefined && !attempt.ownsSharedListeners();
  const scope = isUnsafeTest ? (recorder as Recorder).root.scope : context.scope;
  const mode = context.mode === 'warn' ? undefined : context.mode;
  return [recorder, { ...context, scope, mode }];
}

class PageContext implements AsyncContext {
  /** The contexts of the innermost call of `run` that is on the stack. */
  private syncContexts: Contexts | undefined;
  /**
   * The contexts of each call whose promise has not settled, by the number in its awaiter's name.
   */
  private readonly contextsByAwaiterId = new Map<number, Contexts>();
  /**
   * The contexts to guess from, oldest first. Each call has a wrapper object of its own, because
   * two calls may be given the same map.
   */
  private readonly candidates = new Set<{ contexts: Contexts }>();
  private lastAwaiterId = 0;

  getStore(): Contexts | undefined {
    if (this.syncContexts) return this.syncContexts;
    if (this.contextsByAwaiterId.size + this.candidates.size === 0) return undefined;
    const awaiterId = Number(AWAITER_FRAME.exec(captureFullStack())?.[1]);
    return this.contextsByAwaiterId.get(awaiterId) ?? this.guess();
  }

  /** With `isCandidate: false`, the contexts are found only in ways 1 and 2 above, not guessed. */
  run<R>(contexts: Contexts, fn: () => R, { isCandidate = true } = {}): R {
    const { syncContexts, contextsByAwaiterId, candidates } = this;
    const candidate = { contexts };
    let result: R;
    // Add the candidate before `fn` runs, so that those which `fn` adds count as later.
    if (isCandidate) candidates.add(candidate);
    let isAsync = false;
    this.syncContexts = contexts;
    try {
      result = fn();
      // Only a promise is awaited. Any other thenable may be lazy, so that awaiting would start it.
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

  /** Keeps the present contexts as a candidate until their scope closes. Call it inside `run`. */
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
