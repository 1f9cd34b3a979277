// The loop of `each`, which visits the items of a collection one after another. It is sync until an
// item's check returns a promise.

import { invalidArgument } from './validation-errors';
import { classOf } from './value-tests';

/** Checks one item. It returns a promise if that check is async. */
type Visit = (item: unknown, key: unknown) => PromiseLike<unknown> | undefined;

type Entries = Generator<[key: unknown, item: unknown], void>;

function* withIndexes(items: Iterable<unknown>): Generator<[number, unknown]> {
  let index = 0;
  for (const item of items) yield [index++, item];
}

/** Yields each item of a sync collection, after its key or index. */
function* entriesOf(items: object): Entries {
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

/**
 * Visits items until one is async, and returns its promise. This is no generator, because the stack
 * frame of a generator's `next` has no file by which to know it as ours.
 */
function visitUntilAsync(entries: Entries, visit: Visit): PromiseLike<unknown> | undefined {
  try {
    for (let next = entries.next(); !next.done; next = entries.next()) {
      const checking = visit(next.value[1], next.value[0]);
      if (checking) return checking;
    }
    return undefined;
  } catch (error) {
    entries.return();
    throw error;
  }
}

async function finish(first: PromiseLike<unknown>, entries: Entries, visit: Visit): Promise<void> {
  try {
    let checking: PromiseLike<unknown> | undefined = first;
    for (; checking; checking = visitUntilAsync(entries, visit)) await checking;
  } finally {
    // This closes the user's iterator if a check has rejected.
    entries.return();
  }
}

/**
 * Returns a promise with the same outcome, through which V8 cannot trace the code that awaits it.
 * V8 follows only a promise with a single listener. The first item's errors have other frames than
 * the later ones' there, which would make two kinds of one check.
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
  const entries = entriesOf(boxed);
  const first = visitUntilAsync(entries, visit);
  return first && hideAwaiter(finish(first, entries, visit));
}
