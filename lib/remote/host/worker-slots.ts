// A host's worker processes, and the jobs that wait for them. `JobProcessor` requests a slot for
// each job, and releases the slot when the call is over.

import { Farm } from '../../farm/farm';
import { resolveSettings } from '../../farm/settings';

/**
 * The serialization mode and `setupArgs` that a worker is started with. `CallerRegistry` keeps one
 * object for all equal setups, so setups can be compared with `===`.
 */
export interface Setup {
  json: boolean;
  args: unknown[];
}

/**
 * One worker of a host. Each worker is a farm of its own, because a farm has only one setup, while
 * callers with different setups share the host's limit on workers.
 */
export class WorkerSlot {
  readonly farm: Promise<Farm>;
  /** The hashes of the worker keys that are bound to this slot, by the caller that used them. */
  readonly keysByCaller = new Map<string, Set<string>>();
  busy = false;
  /** Whether the slot's farm has been ended, or could not be created. */
  retired = false;

  /**
   * @param id The worker's `JEST_WORKER_ID`.
   * @param previousExit Resolves when the previous worker with this id has exited.
   */
  constructor(
    path: string,
    readonly id: number,
    readonly setup: Setup,
    previousExit?: Promise<void>,
  ) {
    this.farm = Promise.resolve(previousExit).then(() => {
      const farm = new Farm({
        ...resolveSettings(path, {
          // `detached` gives the worker its own process group. Otherwise Ctrl-C in a terminal would
          // kill it during a call that the host means to finish.
          forkOptions: {
            serialization: setup.json ? 'json' : 'advanced',
            stdio: 'pipe',
            detached: process.platform !== 'win32',
          },
          // A worker that has served one caller's `setupArgs` must not serve another's.
          keepWarm: 0,
          numWorkers: 1,
          setupArgs: setup.args,
        }),
        firstWorkerId: id,
      });
      farm.getStdout().on('data', (chunk: Buffer) => process.stdout.write(chunk));
      farm.getStderr().on('data', (chunk: Buffer) => process.stderr.write(chunk));
      return farm;
    });
    this.farm.catch(() => (this.retired = true));
  }

  hasKey(key: string): boolean {
    for (const keys of this.keysByCaller.values()) if (keys.has(key)) return true;
    return false;
  }

  async retire(): Promise<void> {
    this.retired = true;
    await this.farm.then((farm) => farm.end()).catch(() => {});
  }
}

export interface SlotRequest {
  caller: string;
  setup: Setup;
  /** The hash of the job's worker key (from `computeWorkerKey`), or undefined if it has none. */
  key: string | undefined;
  /** The job's BullMQ priority. The lowest number is served first. */
  priority: number;
  /** Whether the request goes before the waiting requests of the same priority. */
  goesFirst: boolean;
}

export interface PendingSlot {
  /** Resolves with the slot, or with undefined if the request is cancelled. */
  readonly granted: Promise<WorkerSlot | undefined>;
  /** Cancels the request. This has no effect once a slot has been granted. */
  cancel(): void;
}

interface Waiter extends SlotRequest {
  /** The slot to which the request's key is bound, once `findSlot` has found one. */
  boundSlot: WorkerSlot | undefined;
  resolve(slot: WorkerSlot | undefined): void;
}

/** Assigns jobs to slots. It starts workers on demand, and never has more than `limit`. */
export class WorkerSlots {
  /** Ordered by last release, so the first idle slot is the one that has been idle longest. */
  private slots: WorkerSlot[] = [];
  /** The waiting requests, in the order in which they are served. */
  private readonly waiters: Waiter[] = [];
  /** For each id, a promise for the exit of the last retired worker that had the id. */
  private readonly exitsById = new Map<number, Promise<void>>();

  constructor(
    private readonly path: string,
    readonly limit: number,
  ) {}

  /** Whether a slot is idle, or another worker may be started. */
  get hasIdle(): boolean {
    return this.slots.length < this.limit || this.slots.some((slot) => !slot.busy);
  }

  get isBusy(): boolean {
    return this.slots.some((slot) => slot.busy);
  }

  get hasWaiters(): boolean {
    return this.waiters.length > 0;
  }

  request(request: SlotRequest): PendingSlot {
    let waiter: Waiter;
    const granted = new Promise<WorkerSlot | undefined>((resolve) => {
      waiter = { ...request, boundSlot: undefined, resolve };
      const isAhead = ({ priority }: Waiter): boolean =>
        request.goesFirst ? priority < request.priority : priority <= request.priority;
      this.waiters.splice(this.waiters.findLastIndex(isAhead) + 1, 0, waiter);
    });
    this.assign();
    const cancel = (): void => {
      const index = this.waiters.indexOf(waiter);
      if (index >= 0) this.waiters.splice(index, 1)[0]!.resolve(undefined);
    };
    return { granted, cancel };
  }

  release(slot: WorkerSlot): void {
    slot.busy = false;
    // `removeCaller` may have removed the slot already, if its farm could not be created.
    this.slots = this.slots.filter((other) => other !== slot);
    if (!slot.retired) this.slots.push(slot);
    this.assign();
  }

  /** Unbinds a caller's keys, and ends the idle workers whose `setupArgs` no caller uses. */
  removeCaller(caller: string, isUsed: (setup: Setup) => boolean): void {
    for (const slot of this.slots) {
      slot.keysByCaller.delete(caller);
      if (!slot.busy && slot.setup.args.length > 0 && !isUsed(slot.setup))
        this.exitsById.set(slot.id, slot.retire());
    }
    this.slots = this.slots.filter((slot) => !slot.retired);
    this.assign();
  }

  async end(): Promise<void> {
    await Promise.all([...this.exitsById.values(), ...this.slots.map((slot) => slot.retire())]);
  }

  private assign(): void {
    for (let i = 0; i < this.waiters.length && this.hasIdle; i++) {
      const waiter = this.waiters[i]!;
      const slot = this.findSlot(waiter);
      if (!slot || slot.busy) continue;
      this.waiters.splice(i--, 1);
      slot.busy = true;
      const { caller, key } = waiter;
      if (key !== undefined)
        slot.keysByCaller.set(caller, (slot.keysByCaller.get(caller) ?? new Set()).add(key));
      waiter.resolve(slot);
    }
  }

  /**
   * Chooses a slot for a request, starting or replacing a worker if necessary. The slot is busy if
   * the request's key is bound to a busy slot. Returns undefined if no slot suits the request yet.
   */
  private findSlot(waiter: Waiter): WorkerSlot | undefined {
    const { key, setup } = waiter;
    const sameSetup = this.slots.filter((slot) => slot.setup === setup);
    if (key !== undefined && (waiter.boundSlot?.retired ?? true))
      waiter.boundSlot = sameSetup.find((slot) => slot.hasKey(key));
    if (waiter.boundSlot) return waiter.boundSlot;
    const idle = sameSetup.find((slot) => !slot.busy);
    // A new key prefers a new worker to one that has keys, so that keys spread over all workers.
    if (idle && (key === undefined || idle.keysByCaller.size === 0)) return idle;
    if (this.slots.length < this.limit) return this.startWorker(setup);
    if (idle) return idle;
    const idleSlots = this.slots.filter((slot) => !slot.busy);
    // Replace an idle worker that has another setup. A worker with bound keys is replaced only if
    // the requested setup has no worker at all.
    const evicted =
      idleSlots.find((slot) => slot.keysByCaller.size === 0) ??
      (sameSetup.length === 0 ? idleSlots[0] : undefined);
    if (!evicted) return undefined;
    this.slots.splice(this.slots.indexOf(evicted), 1);
    this.exitsById.set(evicted.id, evicted.retire());
    return this.startWorker(setup);
  }

  private startWorker(setup: Setup): WorkerSlot {
    let id = 1;
    while (this.slots.some((slot) => slot.id === id)) id++;
    const slot = new WorkerSlot(this.path, id, setup, this.exitsById.get(id));
    this.slots.push(slot);
    return slot;
  }
}
