import { isDeepStrictEqual } from 'node:util';
import type { Redis } from 'ioredis';
import { now } from '../../timers';
import { type JobData, readCall } from '../format';
import { RETENTION_MS } from '../connections';
import type { ChunkStore } from '../chunk-store';
import type { RedisKeys } from '../redis-keys';
import type { WorkerSlots, Setup } from './worker-slots';

/**
 * A caller's worker keys are unbound after this long with no job and no heartbeat. A shorter
 * silence may only mean that the caller's event loop is blocked. A caller that keeps no heartbeat
 * gets `RETENTION_MS` instead.
 */
const CALLER_EXPIRY_MS = 60_000;

interface CallerInfo {
  /** False for a caller of format version 1, which keeps no heartbeat. */
  hasHeartbeat: boolean;
  /** When the last heartbeat that this host read will expire, on the clock of `now()`. */
  aliveUntilMs: number;
  /** How many of the caller's jobs this host is processing. */
  activeJobs: number;
  lastJobEndMs: number;
  /** What `setup` was decoded from: the base64 text, or the name of the chunked message. */
  setupSource: string | undefined;
  /** Set while `setup` is being loaded, so that concurrent jobs share one download. */
  loading: Promise<Setup | undefined> | undefined;
  setup: Setup | undefined;
}

/**
 * Tracks the callers whose jobs a host has seen: whether each is alive, and its decoded `Setup`.
 * When a caller expires, its worker keys are unbound, and the idle workers whose `setupArgs` no
 * other caller has are ended.
 */
export class CallerRegistry {
  private readonly callers = new Map<string, CallerInfo>();
  /** The setup without `setupArgs`, for each serialization mode. These never expire. */
  private readonly emptySetups: Setup[] = [false, true].map((json) => ({ json, args: [] }));

  constructor(
    private readonly keys: RedisKeys,
    private readonly client: Redis,
    private readonly chunkStore: ChunkStore,
    private readonly slots: WorkerSlots,
  ) {}

  /**
   * Registers a job, which must be done before `isAlive` or `setupOf` is called for it. Returns a
   * function to call when the host has finished with the job.
   */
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

  /**
   * Whether the caller's heartbeat exists. A caller that keeps none always counts as alive. This
   * asks Redis only when the last heartbeat that was read has expired.
   */
  async isAlive(caller: string): Promise<boolean> {
    const info = this.callers.get(caller)!;
    if (!info.hasHeartbeat || now() < info.aliveUntilMs) return true;
    const ttlMs = await this.client.pttl(this.keys.callerHeartbeat(caller));
    if (ttlMs > 0) info.aliveUntilMs = now() + ttlMs;
    return ttlMs > 0;
  }

  /** Returns the job's setup, or undefined if Redis has lost the chunks of its `setupArgs`. */
  async setupOf(job: JobData): Promise<Setup | undefined> {
    const info = this.callers.get(job.caller)!;
    const source = typeof job.setup === 'object' ? job.setup.name : job.setup;
    // Discard the cached setup if this job has other `setupArgs`, or the other serialization mode.
    if (info.setupSource !== source || info.setup?.json === !job.json)
      info.loading = info.setup = undefined;
    info.setupSource = source;
    try {
      return (info.setup ??= await (info.loading ??= this.loadSetup(job, info)));
    } finally {
      info.loading = undefined;
    }
  }

  /** Removes the callers that have expired. The host calls this on every tick. */
  async removeExpired(nowMs = now()): Promise<void> {
    for (const [caller, info] of this.callers) {
      // This call refreshes `aliveUntilMs`.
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

  /**
   * Decodes a setup, and returns an equal one that is already in use if there is one. Setups are
   * compared as values, because equal arguments need not encode to equal bytes.
   */
  private async loadSetup({ setup, json }: JobData, info: CallerInfo): Promise<Setup | undefined> {
    const source = typeof setup === 'object' ? await this.chunkStore.get(setup) : setup;
    if (setup && !source) return undefined;
    const decoded = { json, args: source ? readCall(source).args : [] };
    return (info.setup =
      this.setupsInUse().find((other) => isDeepStrictEqual(other, decoded)) ?? decoded);
  }
}
