// `each`, which checks every item of a collection in a group of its own.

import { Callers } from './callers';
import type { Context } from './context';
import { forEachItem } from './for-each-item';
import { rethrowFrom, withGroup } from './group';
import { platform } from './platform';
import type { Recorder } from './recorder';
import { stripOwnFrames } from './stack';
import { classOf, isAsync, isObject } from './value-tests';

export type ItemFunction = (item: unknown, key: unknown) => unknown;

const nameOf = (value: unknown): string =>
  isObject(value) ? platform.formatValue(value, 'brief') : String(value);

/** Returns a promise if `items` is an async iterable, or `fn` is async for any item. */
export function checkEach(
  recorder: Recorder,
  items: unknown,
  label: ItemFunction | undefined,
  fn: ItemFunction,
): Promise<void> | undefined {
  const current = recorder.current();
  const outer = { ...current, callers: new Callers(checkEach, current.callers) };

  /** Records whatever an item throws. Returns a promise while `onFailure` listeners are running. */
  const record = (error: unknown, context: Context): Promise<void> | undefined => {
    // A test that has timed out must end as a plain loop would, or its later items would fail the
    // run.
    const mustStop = context.mode === 'hard' || context.scope.attempt?.isOver;
    if (mustStop || platform.isSkipSignal(error)) rethrowFrom(context, error);
    stripOwnFrames(error);
    return recorder.record(error, context, { hard: !recorder.recognises(error) });
  };

  const contextOf = (item: unknown, key: unknown): Context => {
    try {
      return withGroup(outer, nameOf(label ? label(item, key) : key));
    } catch (error) {
      const context = withGroup(outer, nameOf(key));
      void record(error, context);
      return context;
    }
  };

  const checking = forEachItem(items, (item, key) => {
    const context = contextOf(item, key);
    try {
      const promise = recorder.run(context, () => {
        const result = fn(item, key);
        // A thenable may start its work only when it is awaited, so that is done inside the group.
        return isAsync(result) ? Promise.resolve(result) : undefined;
      });
      return promise?.then(undefined, (error) => record(error, context));
    } catch (error) {
      return void record(error, context);
    }
  });
  // The caller of an async function expects a promise, even if there are no items.
  return classOf(fn) === 'AsyncFunction' ? Promise.resolve(checking) : checking;
}
