/** A map of limited weight. Past it, what was used longest ago goes. */
export class Recent<T> {
  private young = new Map<string, T>();
  private old = new Map<string, T>();
  private weight = 0;

  constructor(
    private readonly limit: number,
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
    if (this.weight > this.limit / 2)
      [this.old, this.young, this.weight] = [this.young, new Map(), 0];
    this.old.delete(key);
    this.young.set(key, value);
    this.weight += this.weigh(value);
  }
}

/** In characters, for each cache that holds sources. They mostly hold the same strings. */
export const MOST_SOURCE = 128 << 20;
