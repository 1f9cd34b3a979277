import { Farm } from '../../farm/farm';
import { resolveSettings } from '../../farm/settings';

/** What a worker is started with. Equal ones are one object. */
export interface Setup {
  json: boolean;
  args: unknown[];
}

/** One worker, as a farm of its own, so that callers with different setups share a host's limit. */
export class WorkerSlot {
  readonly farm: Promise<Farm>;
  /** The digests of the keys that are at home here, by caller. */
  readonly keysByCaller = new Map<string, Set<string>>();
  busy = false;
  retired = false;

  /**
   * @param id Its `JEST_WORKER_ID`.
   * @param previousExit Resolves when the worker whose place this takes is gone.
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
          // In a group of their own, or Ctrl-C would kill them in the calls that the host finishes.
          forkOptions: {
            serialization: setup.json ? 'json' : 'advanced',
            stdio: 'pipe',
            detached: process.platform !== 'win32',
          },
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
  /** A digest. */
  key: string | undefined;
  /** The lowest goes first. */
  priority: number;
  /** It goes before others of its priority. */
  goesFirst: boolean;
}

export interface PendingSlot {
  /** Resolves with nothing if the ticket has left. */
  readonly granted: Promise<WorkerSlot | undefined>;
  /** Gives up waiting. It has no effect once a place is granted. */
  cancel(): void;
}

interface Waiter extends SlotRequest {
  boundSlot: WorkerSlot | undefined;
  resolve(slot: WorkerSlot | undefined): void;
}

/** Gives jobs a host's workers, of which there are never more than `limit`. */
export class WorkerSlots {
  /** The one that has been idle longest comes first. */
  private slots: WorkerSlot[] = [];
  private readonly waiters: Waiter[] = [];
  /** The end of the last worker that had each id. */
  private readonly exitsById = new Map<number, Promise<void>>();

  constructor(
    private readonly path: string,
    readonly limit: number,
  ) {}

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
    this.slots.splice(this.slots.indexOf(slot), 1);
    if (!slot.retired) this.slots.push(slot);
    this.assign();
  }

  /** Forgets a caller's keys, and ends the idle workers whose `setupArgs` nobody uses any more. */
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

  private findSlot(waiter: Waiter): WorkerSlot | undefined {
    const { key, setup } = waiter;
    const sameSetup = this.slots.filter((slot) => slot.setup === setup);
    if (key !== undefined && (waiter.boundSlot?.retired ?? true))
      waiter.boundSlot = sameSetup.find((slot) => slot.hasKey(key));
    if (waiter.boundSlot) return waiter.boundSlot;
    const idle = sameSetup.find((slot) => !slot.busy);
    // New keys are spread over all the workers that there may be.
    if (idle && (key === undefined || idle.keysByCaller.size === 0)) return idle;
    if (this.slots.length < this.limit) return this.startWorker(setup);
    if (idle) return idle;
    const idleSlots = this.slots.filter((slot) => !slot.busy);
    // A worker that has keys is given up only for a setup that has no worker at all.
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
