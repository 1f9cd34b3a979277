/** Gives things small numbers that Rust can hold in their place. Numbers are reused. */
export class IdTable<T> {
  private items: (T | undefined)[] = [];
  private free: number[] = [];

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
    if (this.free.length > 1024 && this.size === 0) {
      this.items = [];
      this.free = [];
    }
    return item;
  }

  ids(): number[] {
    return this.items.flatMap((item, id) => (item === undefined ? [] : [id]));
  }
}
