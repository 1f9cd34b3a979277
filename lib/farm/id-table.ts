/**
 * Gives objects small integer ids, by which Rust can refer to them. An id is reused after `take`.
 */
export class IdTable<T> {
  private readonly items: (T | undefined)[] = [];
  private readonly free: number[] = [];

  get size(): number {
    return this.items.length - this.free.length;
  }

  add(item: T): number {
    const id = this.free.pop() ?? this.items.length;
    this.items[id] = item;
    return id;
  }

  get(id: number): T | undefined {
    return this.items[id];
  }

  take(id: number): T {
    const item = this.items[id]!;
    this.items[id] = undefined;
    this.free.push(id);
    return item;
  }

  /**
   * Frees the memory that a burst of calls has left. The arrays are emptied and not replaced,
   * because V8 compiles a field that is assigned once as a constant, and would discard that code.
   */
  trim(): void {
    if (this.size === 0 && this.free.length > 1024) this.items.length = this.free.length = 0;
  }

  ids(): number[] {
    return this.items.flatMap((item, id) => (item === undefined ? [] : [id]));
  }
}
