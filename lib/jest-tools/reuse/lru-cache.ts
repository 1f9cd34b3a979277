/** A map of limited weight. Past it, what was used longest ago goes. */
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

  /** In two generations, so that a hit costs one look-up and no reordering. */
  set(key: string, value: T): void {
    if (this.youngWeight > this.maxWeight / 2)
      [this.old, this.young, this.youngWeight] = [this.young, new Map(), 0];
    this.old.delete(key);
    this.young.set(key, value);
    this.youngWeight += this.weigh(value);
  }
}

/** In characters, for each cache that holds sources. They mostly hold the same strings. */
export const MAX_CACHED_CHARS = 128 << 20;
