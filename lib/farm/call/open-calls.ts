import { IdTable } from '../id-table';
import type { Call } from './call';

/** The calls that the scheduler has, by the ids it knows them by. */
export class OpenCalls {
  /** How many of the user's calls have had a result. */
  completed = 0;
  /** How many of those here only prepare a worker, for `start()`, and are none of the user's. */
  startupCalls = 0;
  private readonly table = new IdTable<Call>();

  get size(): number {
    return this.table.size;
  }

  get(id: number): Call | undefined {
    return this.table.get(id);
  }

  idOf(call: Call): number | undefined {
    return this.table.ids().find((id) => this.table.get(id) === call);
  }

  add(call: Call): number {
    const id = this.table.add(call);
    if (call.method.name === undefined) this.startupCalls++;
    call.onAdded?.(id);
    return id;
  }

  remove(id: number): Call {
    const call = this.table.take(id);
    if (call.method.name === undefined) this.startupCalls--;
    call.onRemoved?.();
    return call;
  }

  removeAll(ids = this.table.ids()): Call[] {
    return ids.map((id) => this.remove(id));
  }

  trim(): void {
    this.table.trim();
  }

  complete(call: Call, result: unknown): void {
    if (!call.isSettled && call.method.name !== undefined) this.completed++;
    call.resolve(result);
  }
}
