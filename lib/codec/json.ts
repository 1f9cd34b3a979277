// `serialization: 'json'`.

import types = require('node:util/types');

const { stringify } = JSON;

/** The JSON text of a list, or nothing if it holds a cycle or a BigInt. */
export function tryStringify(items: readonly unknown[]): string | undefined {
  try {
    return stringify(items);
  } catch (error) {
    // A TypeError from the user's own toJSON is thrown again by `copyAsJson`.
    if ((error as Error | undefined)?.name === 'TypeError') return undefined;
    throw error;
  }
}

/** What a trip through JSON would give, but with cycles and BigInt kept. */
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
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null;
    if (typeof value === 'function' || typeof value === 'symbol') return undefined;
    if (typeof value !== 'object' || value === null) return value;
    if (copies.has(value)) return copies.get(value);

    const result: object = Array.isArray(value) ? [] : Object.create(null);
    copies.set(value, result);
    // A toJSON that builds a new object each time would otherwise never close a cycle.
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
