// A browser has no async context. So the context of running code is, in this order:
// 1. that of the call that it is inside;
// 2. that of the call that awaits it, which V8's async stack shows;
// 3. a guess among the calls whose promises have not settled. It may misplace a failure, but never
//    puts one where a retry, or `warn`, would drop it.

import { shared } from '../shared';
import type { Attempt } from '../soft/attempt';
import type { Context } from '../soft/context';
import type { AsyncContext, Contexts } from '../soft/host';
import type { Recorder } from '../soft/recorder';
import { callers } from './own-frames';

const MARKED = /\bat async soft-assert#(\d+) /;

const testOf = ({ scope }: Context): Attempt | undefined => scope.test as Attempt | undefined;
const isOver = (context: Context): boolean => context.scope.closed || !!testOf(context)?.isOver;

function weaken([recorder, context]: [object, Context]): [object, Context] {
  const scope =
    testOf(context)?.isAlone() === false ? (recorder as Recorder).root.scope : context.scope;
  return [
    recorder,
    { ...context, scope, mode: context.mode === 'warn' ? undefined : context.mode },
  ];
}

class PageContext implements AsyncContext {
  private entered: Contexts | undefined;
  /** By the number in the name of the function that awaits each. */
  private readonly awaited = new Map<number, Contexts>();
  /** What to guess from, oldest first. */
  private readonly candidates = new Set<{ contexts: Contexts }>();
  private count = 0;

  getStore(): Contexts | undefined {
    if (this.entered || this.awaited.size + this.candidates.size === 0) return this.entered;
    return this.awaited.get(Number(MARKED.exec(callers())?.[1])) ?? this.guess();
  }

  /** Unless it `isCandidate`, only code that is known to be inside gets the contexts. */
  run<R>(contexts: Contexts, fn: () => R, isCandidate = true): R {
    const { entered, awaited, candidates } = this;
    const candidate = { contexts };
    let result: R;
    // Before those that `fn` begins.
    if (isCandidate) candidates.add(candidate);
    let isAsync = false;
    this.entered = contexts;
    try {
      result = fn();
      // Any other thenable may be lazy, and would start if it were awaited.
      isAsync = Object.prototype.toString.call(result) === '[object Promise]';
    } finally {
      this.entered = entered;
      if (!isAsync) candidates.delete(candidate);
    }
    if (!isAsync) return result;
    const id = ++this.count;
    awaited.set(id, contexts);
    const follow = async (): Promise<unknown> => {
      try {
        return await result;
      } finally {
        awaited.delete(id);
        candidates.delete(candidate);
      }
    };
    return Object.defineProperty(follow, 'name', { value: `soft-assert#${id}` })() as R;
  }

  /** Keeps the present contexts to guess from, until their scope closes. */
  hold(): void {
    this.candidates.add({ contexts: this.entered! });
  }

  private guess(): Contexts {
    let latest: Contexts = new Map();
    for (const candidate of this.candidates) {
      if ([...candidate.contexts.values()].some(isOver)) this.candidates.delete(candidate);
      else latest = candidate.contexts;
    }
    return new Map([...latest].map(weaken));
  }
}

export const pageContext = shared('page context', () => new PageContext());
