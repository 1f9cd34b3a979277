import { isDeepStrictEqual } from 'node:util';
import type { Redis } from 'ioredis';
import { now } from '../../timers';
import { type JobData, readCall } from '../format';
import { RETENTION_MS } from '../connections';
import type { ChunkStore } from '../chunk-store';
import type { RedisKeys } from '../redis-keys';
import type { WorkerSlots, Setup } from './worker-slots';

/** A caller that has been silent for this long loses its keys. Until then it may only be blocked. */
const CALLER_EXPIRY_MS = 60_000;

interface CallerInfo {
  /** Callers of version 1 have none. */
  hasHeartbeat: boolean;
  aliveUntilMs: number;
  /** How many of its jobs are here. */
  activeJobs: number;
  lastJobEndMs: number;
  /** What its `setup` was made from. */
  setupSource: string | undefined;
  loading: Promise<Setup | undefined> | undefined;
  setup: Setup | undefined;
}

/** What a host knows of its callers: whether they live, and their setups. */
export class CallerRegistry {
  private readonly callers = new Map<string, CallerInfo>();
  /** These outlive their callers, and so do their workers. */
  private readonly emptySetups: Setup[] = [false, true].map((json) => ({ json, args: [] }));

  constructor(
    private readonly keys: RedisKeys,
    private readonly client: Redis,
    private readonly chunkStore: ChunkStore,
    private readonly slots: WorkerSlots,
  ) {}

  /** Returns the function to call when the job has left. */
  trackJob({ caller, reads = 1 }: JobData): () => void {
    const info = this.callers.get(caller) ?? {
      hasHeartbeat: reads >= 2,
      aliveUntilMs: 0,
      activeJobs: 0,
      lastJobEndMs: 0,
      setupSource: undefined,
      loading: undefined,
      setup: undefined,
    };
    this.callers.set(caller, info);
    info.activeJobs++;
    return () => {
      info.activeJobs--;
      info.lastJobEndMs = now();
    };
  }

  async isAlive(caller: string): Promise<boolean> {
    const info = this.callers.get(caller)!;
    if (!info.hasHeartbeat || now() < info.aliveUntilMs) return true;
    const ttlMs = await this.client.pttl(this.keys.callerHeartbeat(caller));
    if (ttlMs > 0) info.aliveUntilMs = now() + ttlMs;
    return ttlMs > 0;
  }

  /** Nothing if Redis has lost its parcel. */
  async setupOf(job: JobData): Promise<Setup | undefined> {
    const info = this.callers.get(job.caller)!;
    const source = typeof job.setup === 'object' ? job.setup.name : job.setup;
    if (info.setupSource !== source || info.setup?.json === !job.json)
      info.loading = info.setup = undefined;
    info.setupSource = source;
    try {
      return (info.setup ??= await (info.loading ??= this.loadSetup(job, info)));
    } finally {
      info.loading = undefined;
    }
  }

  /** Forgets the callers that are gone. */
  async removeExpired(nowMs = now()): Promise<void> {
    for (const [caller, info] of this.callers) {
      if (info.hasHeartbeat) await this.isAlive(caller);
      const silentMs = nowMs - Math.max(info.lastJobEndMs, info.aliveUntilMs);
      if (info.activeJobs > 0 || silentMs < (info.hasHeartbeat ? CALLER_EXPIRY_MS : RETENTION_MS))
        continue;
      this.callers.delete(caller);
      this.slots.removeCaller(caller, (setup) => this.setupsInUse().includes(setup));
    }
  }

  private setupsInUse(): Setup[] {
    return [
      ...this.emptySetups,
      ...Array.from(this.callers.values(), ({ setup }) => setup ?? []).flat(),
    ];
  }

  /** Equal arguments need not be equal bytes, so they are compared as values. */
  private async loadSetup({ setup, json }: JobData, info: CallerInfo): Promise<Setup | undefined> {
    const source = typeof setup === 'object' ? await this.chunkStore.get(setup) : setup;
    if (setup && !source) return undefined;
    const decoded = { json, args: source ? readCall(source).args : [] };
    return (info.setup =
      this.setupsInUse().find((other) => isDeepStrictEqual(other, decoded)) ?? decoded);
  }
}
