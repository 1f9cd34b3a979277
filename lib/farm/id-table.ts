/** Gives things small numbers that Rust can hold in their place. Numbers are reused. */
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

  /** Lets go of what a burst left behind. In place: new arrays would undo V8's optimised code. */
  trim(): void {
    if (this.size === 0 && this.free.length > 1024) this.items.length = this.free.length = 0;
  }

  ids(): number[] {
    return this.items.flatMap((item, id) => (item === undefined ? [] : [id]));
  }
}
