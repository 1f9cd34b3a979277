import { Farm } from '../../farm/farm';
import { resolveSettings } from '../../farm/settings';

/** What a worker is started with. Equal ones are one object. */
export interface Setup {
  json: boolean;
  args: unknown[];
}

/** One worker, as a farm of its own, so that callers with different setups share a host's limit. */
export class Place {
  readonly farm: Promise<Farm>;
  /** The digests of the keys that are at home here, by caller. */
  readonly keys = new Map<string, Set<string>>();
  busy = false;
  retired = false;

  /**
   * @param id Its `JEST_WORKER_ID`.
   * @param vacated Resolves when the worker whose place this takes is gone.
   */
  constructor(
    path: string,
    readonly id: number,
    readonly setup: Setup,
    vacated?: Promise<void>,
  ) {
    this.farm = Promise.resolve(vacated).then(() => {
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
    for (const keys of this.keys.values()) if (keys.has(key)) return true;
    return false;
  }

  async retire(): Promise<void> {
    this.retired = true;
    await this.farm.then((farm) => farm.end()).catch(() => {});
  }
}

export interface Need {
  caller: string;
  setup: Setup;
  /** A digest. */
  key: string | undefined;
  /** The lowest goes first. */
  priority: number;
  /** It goes before others of its priority. */
  first: boolean;
}

export interface Ticket {
  /** Resolves with nothing if the ticket has left. */
  readonly granted: Promise<Place | undefined>;
  /** Gives up waiting. It has no effect once a place is granted. */
  leave(): void;
}

interface Waiter extends Need {
  home: Place | undefined;
  resolve(place: Place | undefined): void;
}

/** Gives jobs a host's workers, of which there are never more than `limit`. */
export class Places {
  /** The one that has been idle longest comes first. */
  private places: Place[] = [];
  private readonly waiters: Waiter[] = [];
  /** The end of the last worker that had each id. */
  private readonly exits = new Map<number, Promise<void>>();

  constructor(
    private readonly path: string,
    readonly limit: number,
  ) {}

  get hasIdle(): boolean {
    return this.places.length < this.limit || this.places.some((place) => !place.busy);
  }

  get isBusy(): boolean {
    return this.places.some((place) => place.busy);
  }

  get hasWaiters(): boolean {
    return this.waiters.length > 0;
  }

  ask(need: Need): Ticket {
    let waiter: Waiter;
    const granted = new Promise<Place | undefined>((resolve) => {
      waiter = { ...need, home: undefined, resolve };
      const isAhead = ({ priority }: Waiter): boolean =>
        need.first ? priority < need.priority : priority <= need.priority;
      this.waiters.splice(this.waiters.findLastIndex(isAhead) + 1, 0, waiter);
    });
    this.assign();
    const leave = (): void => {
      const index = this.waiters.indexOf(waiter);
      if (index >= 0) this.waiters.splice(index, 1)[0]!.resolve(undefined);
    };
    return { granted, leave };
  }

  giveBack(place: Place): void {
    place.busy = false;
    this.places.splice(this.places.indexOf(place), 1);
    if (!place.retired) this.places.push(place);
    this.assign();
  }

  /** Forgets a caller's keys, and ends the idle workers whose `setupArgs` nobody uses any more. */
  forget(caller: string, isUsed: (setup: Setup) => boolean): void {
    for (const place of this.places) {
      place.keys.delete(caller);
      if (!place.busy && place.setup.args.length > 0 && !isUsed(place.setup))
        this.exits.set(place.id, place.retire());
    }
    this.places = this.places.filter((place) => !place.retired);
    this.assign();
  }

  async end(): Promise<void> {
    await Promise.all([...this.exits.values(), ...this.places.map((place) => place.retire())]);
  }

  private assign(): void {
    for (let i = 0; i < this.waiters.length && this.hasIdle; i++) {
      const waiter = this.waiters[i]!;
      const place = this.placeFor(waiter);
      if (!place || place.busy) continue;
      this.waiters.splice(i--, 1);
      place.busy = true;
      const { caller, key } = waiter;
      if (key !== undefined) place.keys.set(caller, (place.keys.get(caller) ?? new Set()).add(key));
      waiter.resolve(place);
    }
  }

  private placeFor(waiter: Waiter): Place | undefined {
    const { key, setup } = waiter;
    const suited = this.places.filter((place) => place.setup === setup);
    if (key !== undefined && (waiter.home?.retired ?? true))
      waiter.home = suited.find((it) => it.hasKey(key));
    if (waiter.home) return waiter.home;
    const idle = suited.find((place) => !place.busy);
    // New keys are spread over all the workers that there may be.
    if (idle && (key === undefined || idle.keys.size === 0)) return idle;
    if (this.places.length < this.limit) return this.start(setup);
    if (idle) return idle;
    const others = this.places.filter((place) => !place.busy);
    // A worker that has keys is given up only for a setup that has no worker at all.
    const victim =
      others.find((it) => it.keys.size === 0) ?? (suited.length === 0 ? others[0] : undefined);
    if (!victim) return undefined;
    this.places.splice(this.places.indexOf(victim), 1);
    this.exits.set(victim.id, victim.retire());
    return this.start(setup);
  }

  private start(setup: Setup): Place {
    let id = 1;
    while (this.places.some((place) => place.id === id)) id++;
    const place = new Place(this.path, id, setup, this.exits.get(id));
    this.places.push(place);
    return place;
  }
}
