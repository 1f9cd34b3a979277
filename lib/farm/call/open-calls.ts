import type { Dispatcher, Handle } from '../../../binding';
import { native } from '../../native';
import { setImmediate } from '../../timers';
import { IdTable } from '../id-table';
import type { Call } from './call';

/** One instruction from the scheduler: a `StepKind` and its subject, packed into a number. */
export type Step = number;

/** Holds calls that the scheduler has not been told of. queues/external.ts implements this. */
export interface WaitingCalls {
  readonly size: number;
  values(): Iterable<Call>;
  /** Submits one call for an idle worker. Returns false if no idle worker has a call to run. */
  submitNext(): boolean;
  remove(call: Call): void;
  /** Rejects all the calls, because the farm has ended. */
  end(): void;
}

/**
 * JavaScript's side of the scheduler. Rust knows a call only by its id, and this table maps ids to
 * calls. A call is open while it has an id. An aborted call stays open, though it has settled,
 * until its worker is done with it.
 */
export class OpenCalls {
  /** The dispatcher, in the form that the addon's functions on a call's path take. */
  readonly nativeHandle: Handle<'dispatcher'>;
  /** Whether `end()` has been called. No call is submitted after that. */
  isEnded = false;
  /** Set if the farm has a `taskQueue` of the user's. The calls in that queue are not open yet. */
  externalQueue: WaitingCalls | undefined = undefined;
  /** How many of the user's calls have resolved. */
  completed = 0;
  /**
   * How many open calls were made by `start()` to prepare a worker. Their method has no name, and
   * statistics leave them out.
   */
  startupCalls = 0;
  private readonly native = native();
  private readonly table = new IdTable<Call>();
  private readonly drainWaiters: (() => void)[] = [];

  /** @param dispatcher The addon's object that holds the farm's scheduler and segment. */
  constructor(readonly dispatcher: Dispatcher) {
    this.nativeHandle = dispatcher.nativeHandle();
  }

  get size(): number {
    return this.table.size;
  }

  /** The number of open calls, plus those that wait in the user's queue. */
  get outstanding(): number {
    return this.size + (this.externalQueue?.size ?? 0);
  }

  get(id: number): Call | undefined {
    return this.table.get(id);
  }

  /** Returns the open calls with their ids, and then those in the user's queue, which have none. */
  entries(): [id: number | undefined, Call][] {
    const open = this.table.ids().map((id): [number, Call] => [id, this.table.get(id)!]);
    const queued = Array.from(this.externalQueue?.values() ?? []);
    return [...open, ...queued.map((call): [undefined, Call] => [undefined, call])];
  }

  /**
   * Forgets a call, unless a worker has it. Without an `id` this searches the whole table, so it is
   * not for the path of an ordinary call.
   */
  withdraw(call: Call, id = this.table.ids().find((it) => this.table.get(it) === call)): void {
    this.externalQueue?.remove(call);
    if (id !== undefined) this.cancel(id);
  }

  /** Returns the calls that this worker is running or has been assigned. */
  currentOf(worker: number): Call[] {
    return this.dispatcher.currentCalls(worker).flatMap((id) => this.table.get(id) ?? []);
  }

  /** Gives the call an id. The caller must then submit that id to the scheduler. */
  add(call: Call): number {
    const id = this.table.add(call);
    if (call.method.name === undefined) this.startupCalls++;
    call.onAdded?.(id);
    return id;
  }

  /** Adds and submits a call whose arguments will be encoded later, and returns the next step. */
  submitUnencoded(call: Call): Step {
    const { key, priority, policy } = call;
    return this.native.submit(this.nativeHandle, this.add(call), key, priority, policy);
  }

  /** Frees an id that the scheduler is done with. The caller must settle the call. */
  remove(id: number): Call {
    const call = this.table.take(id);
    if (call.method.name === undefined) this.startupCalls--;
    call.onRemoved?.();
    return call;
  }

  removeAll(ids = this.table.ids()): Call[] {
    return ids.map((id) => this.remove(id));
  }

  /**
   * Removes a call that no worker has. Otherwise the call stays open, and this returns its worker.
   */
  cancel(id: number): number | undefined {
    const worker = this.dispatcher.cancel(id);
    if (worker === null) this.remove(id);
    return worker ?? undefined;
  }

  /** Resolves the call, and counts it as completed. */
  complete(call: Call, result: unknown): void {
    if (!call.isSettled && call.method.name !== undefined) this.completed++;
    call.resolve(result);
  }

  /** Resolves when no call is outstanding. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.drainWaiters.push(resolve);
      this.checkDrained();
    });
  }

  /** To be called when no call is open any more. */
  onEmpty(): void {
    this.table.trim();
    if (this.drainWaiters.length > 0) this.checkDrained();
  }

  /** Waits for one turn of the event loop, because the last call's `then` may make another call. */
  private checkDrained(): void {
    if (this.outstanding > 0) return;
    setImmediate(() => {
      if (this.outstanding === 0) for (const resolve of this.drainWaiters.splice(0)) resolve();
    });
  }
}
