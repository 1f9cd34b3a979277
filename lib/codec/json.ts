// JSON's rules, for a farm with `serialization: 'json'`. A value is sent as JSON text where
// possible. One with a cycle or a BigInt is copied by JSON's rules, and the copy is encoded as
// usual. messages.ts loads this file on demand.

import types = require('node:util/types');

const { stringify } = JSON;

/** Returns the JSON text of `items`, or undefined if they hold a cycle or a BigInt. */
export function tryStringify(items: readonly unknown[]): string | undefined {
  try {
    return stringify(items);
  } catch (error) {
    // Cycles and BigInts throw a TypeError. If the TypeError came from the user's `toJSON` instead,
    // `copyAsJson` throws it again.
    if ((error as Error | undefined)?.name === 'TypeError') return undefined;
    throw error;
  }
}

/**
 * Returns what `JSON.parse(JSON.stringify(items))` would, except that cycles and BigInts are kept.
 */
export function copyAsJson(items: readonly unknown[]): unknown[] {
  const copies = new Map<object, unknown>();

  function copy(original: unknown, key: string): unknown {
    const convertible = typeof original === 'bigint' || (typeof original === 'object' && original);
    if (typeof original === 'object' && original && copies.has(original)) {
      return copies.get(original);
    }
    const toJSON = convertible && (original as { toJSON?: unknown }).toJSON;
    let value: unknown = typeof toJSON === 'function' ? toJSON.call(original, key) : original;
    if (types.isBoxedPrimitive(value) && !types.isSymbolObject(value)) {
      value = (value as object).valueOf();
    }
    // Adding 0 turns -0 into 0, as JSON does.
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null;
    if (typeof value === 'function' || typeof value === 'symbol') return undefined;
    if (typeof value !== 'object' || value === null) return value;
    if (copies.has(value)) return copies.get(value);

    const result: object = Array.isArray(value) ? [] : Object.create(null);
    copies.set(value, result);
    // Remember the original too. If its `toJSON` builds a new object each time, a cycle through it
    // would otherwise never be detected.
    if (typeof original === 'object') copies.set(original!, result);
    if (Array.isArray(value)) {
      for (let i = 0; i < value.length; i++)
        (result as unknown[])[i] = copy(value[i], `${i}`) ?? null;
    } else {
      for (const [name, member] of Object.entries(value)) {
        const copied = copy(member, name);
        if (copied !== undefined) (result as Record<string, unknown>)[name] = copied;
      }
    }
    return result;
  }

  return copy(items, '') as unknown[];
}
