import { isDeepStrictEqual } from 'node:util';
import type { Redis } from 'ioredis';
import { now } from '../../timers';
import { type JobData, readCall } from '../format';
import { FORGET_MS } from '../link';
import type { Parcels } from '../parcels';
import type { Site } from '../site';
import type { Places, Setup } from './places';

/** A caller that has been silent for this long loses its keys. Until then it may only be blocked. */
const GONE_MS = 60_000;

interface Known {
  /** Callers of version 1 have none. */
  hasPulse: boolean;
  aliveUntil: number;
  /** How many of its jobs are here. */
  jobs: number;
  lastJob: number;
  /** What its `setup` was made from. */
  source: string | undefined;
  loading: Promise<Setup | undefined> | undefined;
  setup: Setup | undefined;
}

/** What a host knows of its callers: whether they live, and their setups. */
export class Callers {
  private readonly known = new Map<string, Known>();
  /** These outlive their callers, and so do their workers. */
  private readonly plain: Setup[] = [false, true].map((json) => ({ json, args: [] }));

  constructor(
    private readonly site: Site,
    private readonly client: Redis,
    private readonly parcels: Parcels,
    private readonly places: Places,
  ) {}

  /** Returns the function to call when the job has left. */
  enter({ caller, reads = 1 }: JobData): () => void {
    const known = this.known.get(caller) ?? {
      hasPulse: reads >= 2,
      aliveUntil: 0,
      jobs: 0,
      lastJob: 0,
      source: undefined,
      loading: undefined,
      setup: undefined,
    };
    this.known.set(caller, known);
    known.jobs++;
    return () => {
      known.jobs--;
      known.lastJob = now();
    };
  }

  async isAlive(caller: string): Promise<boolean> {
    const known = this.known.get(caller)!;
    if (!known.hasPulse || now() < known.aliveUntil) return true;
    const left = await this.client.pttl(this.site.pulseOf(caller));
    if (left > 0) known.aliveUntil = now() + left;
    return left > 0;
  }

  /** Nothing if Redis has lost its parcel. */
  async setupOf(job: JobData): Promise<Setup | undefined> {
    const known = this.known.get(job.caller)!;
    const source = typeof job.setup === 'object' ? job.setup.name : job.setup;
    if (known.source !== source || known.setup?.json === !job.json)
      known.loading = known.setup = undefined;
    known.source = source;
    try {
      return (known.setup ??= await (known.loading ??= this.load(job, known)));
    } finally {
      known.loading = undefined;
    }
  }

  /** Forgets the callers that are gone. */
  async sweep(time = now()): Promise<void> {
    for (const [caller, known] of this.known) {
      if (known.hasPulse) await this.isAlive(caller);
      const silence = time - Math.max(known.lastJob, known.aliveUntil);
      if (known.jobs > 0 || silence < (known.hasPulse ? GONE_MS : FORGET_MS)) continue;
      this.known.delete(caller);
      this.places.forget(caller, (setup) => this.setups().includes(setup));
    }
  }

  private setups(): Setup[] {
    return [...this.plain, ...Array.from(this.known.values(), ({ setup }) => setup ?? []).flat()];
  }

  /** Equal arguments need not be equal bytes, so they are compared as values. */
  private async load({ setup, json }: JobData, known: Known): Promise<Setup | undefined> {
    const source = typeof setup === 'object' ? await this.parcels.get(setup) : setup;
    if (setup && !source) return undefined;
    const fresh = { json, args: source ? readCall(source).args : [] };
    return (known.setup = this.setups().find((other) => isDeepStrictEqual(other, fresh)) ?? fresh);
  }
}
