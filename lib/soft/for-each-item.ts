// The loop of `each`, which visits the items of a collection one after another. It is sync until an
// item's check returns a promise.

import { invalidArgument } from './validation-errors';
import { classOf } from './value-tests';

/** Checks one item. It returns a promise if that check is async. */
type Visit = (item: unknown, key: unknown) => PromiseLike<unknown> | undefined;

function* withIndexes(items: Iterable<unknown>): Generator<[number, unknown]> {
  let index = 0;
  for (const item of items) yield [index++, item];
}

/** Yields each item of a sync collection, after its key or index. */
function* entriesOf(items: object): Generator<[unknown, unknown]> {
  if (classOf(items) === 'Map') yield* items as Map<unknown, unknown>;
  else if (Symbol.iterator in items) yield* withIndexes(items as Iterable<unknown>);
  else yield* Object.entries(items);
}

/** The test goes by the prototype's prototype, because the object may be of another realm. */
function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

async function visitAsyncItems(items: AsyncIterable<unknown>, visit: Visit): Promise<void> {
  let index = 0;
  for await (const item of items) await visit(item, index++);
}

/** Yields the promise of each async check, and goes on to the next item when it is resumed. */
function* visitItems(items: object, visit: Visit): Generator<PromiseLike<unknown>> {
  for (const [key, item] of entriesOf(items)) {
    const checking = visit(item, key);
    if (checking) yield checking;
  }
}

async function finish(first: PromiseLike<unknown>, rest: Generator<unknown>): Promise<void> {
  try {
    await first;
    for (const checking of rest) await checking;
  } finally {
    // This closes the user's iterator if the first check has rejected.
    rest.return(undefined);
  }
}

/**
 * Returns a promise with the same outcome, through which V8 cannot trace the code that awaits it. V8
 * follows only a promise with a single listener. The first item's errors have other frames than the
 * later ones' there, which would make two kinds of one check.
 */
function hideAwaiter(promise: Promise<void>): Promise<void> {
  promise.catch(() => {});
  return promise.then();
}

/** Returns a promise if `items` is an async iterable, or any call of `visit` returns a promise. */
export function forEachItem(items: unknown, visit: Visit): Promise<void> | undefined {
  const boxed = Object(items) as object;
  if (Symbol.asyncIterator in boxed && !(Symbol.iterator in boxed))
    return hideAwaiter(visitAsyncItems(boxed as AsyncIterable<unknown>, visit));
  if (!(Symbol.iterator in boxed) && !(boxed === items && isPlainObject(boxed)))
    throw invalidArgument('items', 'an iterable, an async iterable or a plain object', items);
  const checks = visitItems(boxed, visit);
  const first = checks.next();
  return first.done ? undefined : hideAwaiter(finish(first.value, checks));
}
