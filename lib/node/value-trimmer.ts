// Copies as much of a value as may be printed. format-value.ts uses it.

import { builtin } from '../builtin';

const { inspect, types } = builtin<typeof import('node:util')>('node:util');

/**
 * How many properties and items are copied. Each is printed on at least one line, so this covers
 * the 3,000 lines that a diff compares.
 */
const MAX_ENTRIES = 5000;
const MAX_CHARACTERS = 1_000_000;
/** The keys of a wider object are taken in their own order, because sorting them takes too long. */
const MAX_SORTED_KEYS = 100_000;

/** The options of `util.inspect` that say which parts of a value it prints. */
interface Limits {
  depth: number;
  maxArrayLength: number;
  maxStringLength: number;
  sorted?: boolean;
}

/** Returns an object that `util.inspect` prints as the result of `text`. */
const printedAs = (text: () => string): object => ({ [inspect.custom]: text });

const moreItems = (count: number): object => printedAs(() => `... ${count} more items`);

const isPlainOrInstance = (value: object): boolean =>
  Object.prototype.toString.call(value) === '[object Object]';

/** Makes one copy, by visiting a value in the order in which `util.inspect` prints it. */
export class ValueTrimmer {
  /** The budget has run out, so the copy lacks something that `util.inspect` would print. */
  hasTrimmed = false;
  hasCycle = false;
  private entriesLeft = MAX_ENTRIES;
  private charactersLeft = MAX_CHARACTERS;
  /** Maps each object that encloses the current one to its copy. */
  private readonly path = new Map<object, object>();
  private readonly visited = new Set<object>();

  /** @param mode With `skipsRepeats`, each object is copied only where it first occurs. */
  constructor(
    private readonly limits: Limits,
    private readonly mode: { skipsRepeats: boolean },
  ) {}

  copy(value: unknown): unknown {
    if (typeof value === 'string')
      this.charactersLeft -= Math.min(value.length, this.limits.maxStringLength);
    if (Object(value) !== value) return value;
    const object = value as object;
    const enclosing = this.path.get(object);
    this.hasCycle ||= enclosing !== undefined;
    if (this.mode.skipsRepeats && this.visited.has(object)) return printedAs(() => '[Repeated]');
    try {
      return enclosing ?? this.copyObject(object);
    } catch {
      // A trap of a Proxy has thrown. `util.inspect` may still be able to print the Proxy's target.
      return value;
    } finally {
      if (!enclosing) this.path.delete(object);
    }
  }

  private copyObject(value: object): object {
    if (ArrayBuffer.isView(value))
      this.entriesLeft -= Math.min(value.byteLength, this.limits.maxArrayLength);
    if (ArrayBuffer.isView(value) || inspect.custom in value) return value;
    const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value);
    if (this.path.size > this.limits.depth) {
      // `util.inspect` lists the keys even of an object of which it prints only the class.
      if (!isCollection) this.entriesLeft -= Object.keys(value).length;
      return value;
    }
    this.visited.add(value);
    if (isCollection) return this.copyCollection(value as unknown[]);
    const copy = this.copyProperties(value);
    // An error or a date cannot be rebuilt from its properties, so those are only counted.
    return isPlainOrInstance(value) ? copy : printedAs(() => inspect(value, { depth: 0 }));
  }

  /** Returns whether the budget allows one more entry, and takes it from the budget. */
  private takeEntry(): boolean {
    this.hasTrimmed ||= --this.entriesLeft < 0 || this.charactersLeft < 0;
    return !this.hasTrimmed;
  }

  private copyCollection(value: unknown[] | Map<unknown, unknown> | Set<unknown>): object {
    const size = Array.isArray(value) ? value.length : value.size;
    const copy = Array.isArray(value) ? [] : types.isMap(value) ? new Map() : new Set();
    const add = (item: unknown, key?: unknown): unknown => {
      if (copy instanceof Map) return copy.set(key, item);
      return copy instanceof Set ? copy.add(item) : (copy as unknown[]).push(item);
    };
    this.path.set(value, copy);
    let count = 0;
    for (const [key, item] of value.entries()) {
      if (count === this.limits.maxArrayLength || !this.takeEntry()) break;
      const keyCopy = copy instanceof Map ? this.copy(key) : undefined;
      add(this.copy(item), keyCopy);
      count++;
    }
    if (count < size)
      add(
        moreItems(size - count),
        printedAs(() => '...'),
      );
    return copy;
  }

  private copyProperties(value: object): object {
    const copy = Object.create(Object.getPrototypeOf(value) as object | null) as object;
    this.path.set(value, copy);
    const names = Object.keys(value);
    if (this.limits.sorted && names.length <= MAX_SORTED_KEYS) names.sort();
    const symbols = Object.getOwnPropertySymbols(value);
    // `util.inspect` prints an error's `cause` and `errors`, although they are not enumerable.
    const nested = types.isNativeError(value) ? ['cause', 'errors'] : [];
    for (const key of [...names.slice(0, MAX_ENTRIES + 1), ...symbols, ...nested]) {
      const descriptor = Object.getOwnPropertyDescriptor(value, key);
      if (!descriptor || (typeof key === 'symbol' && !descriptor.enumerable)) continue;
      if (!this.takeEntry()) break;
      this.charactersLeft -= String(key).length;
      if ('value' in descriptor) descriptor.value = this.copy(descriptor.value);
      Reflect.defineProperty(copy, key, descriptor);
    }
    return copy;
  }
}
