// Snapshots of the values that a failed check compared. An error refers to those values, and
// runners print them when the test is over. By then the test may have changed them.

import { propertyOf } from '../errors';
import { classOf, isSame } from './value-tests';

/**
 * A snapshot holds no more than this many properties, items and bytes of typed arrays. It skips an
 * object that does not fit, which is then shown in its later state.
 */
const MAX_PROPERTIES = 100_000;

/** What one object held at the time of the snapshot. Nested objects are kept by reference. */
interface ShallowState {
  keys: PropertyKey[];
  values: unknown[];
  /**
   * A Set's or typed array's items, a Map's keys and values in turn, a Date's time, or an array's
   * length.
   */
  content: unknown[];
}

/** Counts how many more properties and items a snapshot may read, of `MAX_PROPERTIES`. */
class Budget {
  private left = MAX_PROPERTIES;

  get isSpent(): boolean {
    return this.left <= 0;
  }

  allows(count: number): boolean {
    return count <= this.left;
  }

  /** Returns whether the budget had that much left. */
  spend(count: number): boolean {
    return (this.left -= count) >= 0;
  }
}

/** Returns how many items a collection has, which can be known without reading them. */
function sizeOf(value: object, kind: string): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (kind === 'Map' || kind === 'Set') return (value as Set<unknown>).size;
  return Array.isArray(value) ? value.length : 0;
}

/**
 * Returns undefined for an object that is too large for the budget, or that cannot be copied, such
 * as a promise or a DOM element.
 */
function stateOf(value: object, budget: Budget): ShallowState | undefined {
  const kind = classOf(value);
  const size = sizeOf(value, kind);
  if (kind === 'DataView' || !budget.allows(size)) return undefined;
  // An array's items are among its keys, which are counted below.
  if (kind !== 'Array') budget.spend(size);
  if (ArrayBuffer.isView(value))
    return { keys: [], values: [], content: [...(value as Uint8Array)] };
  // A DOM node's `nodeType` is a number. In data such as rich text, that name holds a string.
  const isDomNode = typeof propertyOf(value, 'nodeType') === 'number';
  if (!/^(Object|Array|Map|Set|Date)$/.test(kind) || isDomNode) return undefined;
  // Nothing tells how many keys an object has without listing them.
  const ownKeys = Reflect.ownKeys(value);
  if (!budget.spend(ownKeys.length - (kind === 'Array' ? 1 : 0))) return undefined;
  const keys = ownKeys.filter((key) => Object.prototype.propertyIsEnumerable.call(value, key));
  const values = keys.map((key) => Reflect.get(value, key) as unknown);
  if (kind === 'Map')
    return { keys, values, content: [...(value as Map<unknown, unknown>)].flatMap((it) => it) };
  if (kind === 'Set') return { keys, values, content: [...(value as Set<unknown>)] };
  if (kind === 'Date') return { keys, values, content: [(value as Date).getTime()] };
  return { keys, values, content: Array.isArray(value) ? [value.length] : [] };
}

const partsOf = (state: ShallowState): unknown[] => [
  ...state.keys,
  ...state.values,
  ...state.content,
];

/** Returns a new object of the same kind and class as `value`, for `fillCopy` to complete. */
function emptyLike(value: object, { content }: ShallowState): object {
  const kind = classOf(value);
  if (ArrayBuffer.isView(value))
    return (value.constructor as Uint8ArrayConstructor).from(content as number[]);
  const makers: Record<string, () => object> = {
    Array: () => new Array<unknown>(content[0] as number),
    Map: () => new Map(),
    Set: () => new Set(),
    Date: () => new Date(content[0] as number),
    Object: () => ({}),
  };
  return Object.setPrototypeOf(makers[kind]!(), Object.getPrototypeOf(value) as object) as object;
}

/**
 * Records the state of `root`, and returns a function that returns `root` in that state. That
 * function copies only the objects that have changed since, and those that lead to them. All others
 * keep their identity.
 */
export function takeSnapshot(root: unknown): () => unknown {
  const states = new Map<object, ShallowState>();
  // Maps each object to those that refer to it. The loop also visits the keys that it adds.
  const referrers = new Map<unknown, object[]>([[root, []]]);
  const budget = new Budget();
  for (const value of referrers.keys()) {
    if (budget.isSpent) break;
    const state = typeof value === 'object' && value !== null && stateOf(value, budget);
    if (!state) continue;
    states.set(value, state);
    for (const part of partsOf(state)) {
      if (typeof part !== 'object' || part === null) continue;
      if (!referrers.has(part)) referrers.set(part, []);
      referrers.get(part)!.push(value);
    }
  }

  return () => {
    const changed = new Set<object>();
    // The objects may have grown since the snapshot, so reading them again has a budget too. An
    // object that does not fit that budget is treated as changed.
    const budget = new Budget();
    for (const [value, state] of states) {
      const current = budget.isSpent ? undefined : stateOf(value, budget);
      if (!current || !isSame(partsOf(state), partsOf(current))) changed.add(value);
    }
    // The loop also visits the objects that it adds, so a change is propagated up to the root.
    for (const value of changed) for (const other of referrers.get(value)!) changed.add(other);

    const copies = new Map<unknown, object>();
    for (const value of changed) copies.set(value, emptyLike(value, states.get(value)!));
    const copyOrOriginal = (part: unknown): unknown => copies.get(part) ?? part;
    for (const value of changed) fillCopy(copies.get(value)!, states.get(value)!, copyOrOriginal);
    return copyOrOriginal(root);
  };
}

function fillCopy(
  copy: object,
  { keys, values, content }: ShallowState,
  map: (part: unknown) => unknown,
): void {
  const plain = { writable: true, configurable: true };
  keys.forEach((key, i) =>
    Object.defineProperty(copy, key, { ...plain, enumerable: true, value: map(values[i]) }),
  );
  const kind = classOf(copy);
  if (kind === 'Set') for (const item of content) Set.prototype.add.call(copy, map(item));
  for (let i = 0; kind === 'Map' && i < content.length; i += 2)
    Map.prototype.set.call(copy, map(content[i]), map(content[i + 1]));
  // A copy has no private fields, so an inherited `toJSON` could throw in a runner's printer.
  if (kind === 'Object' && 'toJSON' in copy && !keys.includes('toJSON'))
    Object.defineProperty(copy, 'toJSON', { ...plain, value: undefined });
}

/**
 * Takes a snapshot of the error's `actual` and `expected`, and of those in Jest's `matcherResult`.
 * Returns a function that sets each of those properties to a copy of its earlier value, if that has
 * changed. The user's objects are not modified, and neither function throws.
 */
export function snapshotValues(error: unknown): () => void {
  const restorers: (() => void)[] = [];
  for (const holder of [error, propertyOf(error, 'matcherResult')]) {
    for (const key of ['actual', 'expected']) {
      const value = propertyOf(holder, key);
      if (typeof value !== 'object' || value === null) continue;
      ignoreErrors(() => {
        const readSnapshot = takeSnapshot(value);
        // A runner may have replaced the value with its printed form, which then stays.
        restorers.push(() => {
          if (propertyOf(holder, key) === value) Reflect.set(holder!, key, readSnapshot());
        });
      });
    }
  }
  return () => restorers.forEach(ignoreErrors);
}

/** Reading a value may run a getter of the user's that throws. The value then stays as it is. */
function ignoreErrors(action: () => void): void {
  try {
    action();
  } catch {
    return;
  }
}
