// The public side of calls to the parent. requests.ts sends them.

import { callHooks, type ParentCaller } from '../call-hooks';
import { codedError, propertyOf } from '../errors';
import { workerHooks } from '../worker-hooks';

/** Lets the types of `sync` tell a result of `parent()` from a farm. */
export type ParentTag = { readonly [Symbol.toStringTag]: 'Parent' };

/** The functions of `T` as a worker calls them: with the same parameters, and always async. */
export type ParentFunctions<T> = {
  [
    K in keyof T as NonNullable<T[K]> extends (...args: never) => unknown ? K : never
  ]-?: NonNullable<T[K]> extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
} & ParentTag;

/**
 * Leads from a result of `parent()` to its blocking form, for `sync` of any copy of the package.
 */
const BLOCKING_FORM = Symbol.for('@x/soft-assert/blocking parent');

function currentCaller(): ParentCaller {
  const caller = callHooks()?.parent();
  if (caller) return caller;
  if (!workerHooks()) {
    const message = "The functions of parent() can only be called inside a farm's worker";
    throw codedError('ERR_NOT_IN_WORKER', message, undefined, TypeError);
  }
  const message = 'parent() needs a farm of a later version of @x/soft-assert than this one is';
  throw codedError('ERR_UNSUPPORTED', message);
}

/** Returns an object on which every name is a function, which `call` implements. */
function withAnyFunction(
  call: (name: string, args: unknown[]) => unknown,
  blockingForm?: () => object,
): object {
  return new Proxy({ [Symbol.toStringTag]: 'Parent' } as Record<PropertyKey, unknown>, {
    get(functions, name, proxy: object) {
      if (name === BLOCKING_FORM) return blockingForm ? blockingForm() : proxy;
      // `await` and `JSON.stringify` look for these two, and must not call the parent.
      if (typeof name === 'symbol' || name === 'then' || name === 'toJSON') return functions[name];
      return (functions[name] ??= (...args: unknown[]) => call(name, args));
    },
  });
}

function createFunctions(initial: ParentCaller | undefined): object {
  let bound = initial;
  const caller = (): ParentCaller => (bound && !bound.isClosed ? bound : (bound = currentCaller()));
  let blocking: object | undefined;
  return withAnyFunction(
    (name, args) => caller().call(name, args),
    () => (blocking ??= withAnyFunction((name, args) => caller().callBlocking(name, args))),
  );
}

/** The last result of `parent()`, which a call that asks in a loop gets again. */
let last: { caller: ParentCaller | undefined; functions: object } | undefined;

/**
 * In a worker, returns the functions of the option `parent`, each of which runs in the parent and
 * returns a promise. `sync(parent())` returns them as functions that block instead.
 *
 * @example
 * const path = await parent<{ resolve(id: string): string }>().resolve(id);
 */
export function parent<
  T extends object = Record<string, (...args: unknown[]) => unknown>,
>(): ParentFunctions<T> {
  // A module may call this as it loads. The parent loads it too, to find its methods, so being
  // outside a worker is an error only once a function is called.
  const caller = callHooks()?.parent();
  if (!last || last.caller !== caller) last = { caller, functions: createFunctions(caller) };
  return last.functions as ParentFunctions<T>;
}

/**
 * Returns undefined unless `target` is a result of `parent()`.
 * @internal
 */
export function blockingFormOf(target: unknown): object | undefined {
  return propertyOf(target, BLOCKING_FORM) as object | undefined;
}
