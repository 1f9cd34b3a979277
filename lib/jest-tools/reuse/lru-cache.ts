/**
 * An approximate LRU cache, limited by the total weight of its values.
 *
 * Entries live in two generations. New and recently read entries are in `young`. When `young`
 * exceeds half of `maxWeight`, it becomes `old`, and the previous `old` is dropped. So a hit
 * usually costs one look-up and no reordering.
 */
export class LruCache<T> {
  private young = new Map<string, T>();
  private old = new Map<string, T>();
  private youngWeight = 0;

  constructor(
    private readonly maxWeight: number,
    private readonly weigh: (value: T) => number,
  ) {}

  get(key: string): T | undefined {
    const young = this.young.get(key);
    const value = young ?? this.old.get(key);
    if (young === undefined && value !== undefined) this.set(key, value);
    return value;
  }

  set(key: string, value: T): void {
    if (this.youngWeight > this.maxWeight / 2) {
      this.old = this.young;
      this.young = new Map();
      this.youngWeight = 0;
    }
    this.old.delete(key);
    this.young.set(key, value);
    this.youngWeight += this.weigh(value);
  }
}

/**
 * The weight limit of each cache that holds source text. The caches mostly share the same strings,
 * so their memory does not add up.
 */
export const MAX_CACHED_CHARS = 128 << 20;
