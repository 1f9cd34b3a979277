import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type JobData, jobPriority, type Parcel, VERSION } from '../format';
import { batchWrites, FORGET_MS, ignore, type Link } from '../link';
import { type Parcels, PIECE_BYTES } from '../parcels';
import type { Routes } from './routes';

/** What is the same for all calls of a farm. */
export interface Terms {
  caller: string;
  json: boolean;
  setup: Buffer | undefined;
}

/** One job for one call. A call that is sent again gets another. */
export interface JobSpec {
  readonly id: string;
  /** Whose queue it is in, if not the shared one. */
  readonly host: string | undefined;
  readonly method: string;
  readonly bytes: Buffer;
  readonly priority: number | undefined;
  readonly data: Pick<JobData, 'key' | 'timeout' | 'retries'>;
  /** Its arguments, if they are large and have been put in Redis. */
  parcel?: Parcel;
}

export interface JobState {
  /** How often a host has taken it. */
  starts: number;
  /** Why its host could not reply. */
  failure: string | null;
}

/** A caller's jobs in BullMQ's queues. */
export class Jobs {
  private readonly queues = new Map<string | undefined, Queue>();
  private setupParcel: Promise<Parcel> | undefined;
  private readonly setupText: string | undefined;

  constructor(
    private readonly link: Link,
    private readonly client: Redis,
    private readonly parcels: Parcels,
    private readonly routes: Routes,
    private readonly terms: Terms,
  ) {
    this.setupText = terms.setup?.toString('base64');
  }

  async add(job: JobSpec, isWanted: () => boolean): Promise<void> {
    const { caller, json, setup: setupBytes } = this.terms;
    const isLarge = (bytes?: Buffer): boolean =>
      bytes !== undefined && bytes.length > PIECE_BYTES && this.routes.takesParcels;
    const setup = isLarge(setupBytes) ? await this.putSetup() : this.setupText;
    if (isLarge(job.bytes)) job.parcel = await this.parcels.put(job.id, job.bytes, isWanted);
    if (!isWanted()) return this.removeParcel(job);
    const call = job.parcel ?? job.bytes.toString('base64');
    const v = job.parcel || typeof setup === 'object' ? VERSION : 1;
    const data: JobData = { v, caller, reads: VERSION, call, setup, json, ...job.data };
    batchWrites(this.client);
    await this.queue(job.host).add(job.method, data, {
      jobId: job.id,
      priority: jobPriority(job.priority),
      removeOnComplete: true,
      removeOnFail: { age: FORGET_MS / 1000 },
    });
  }

  /** Nothing if the job is not in Redis. */
  async look({ id, host, parcel }: JobSpec): Promise<JobState | undefined> {
    if (parcel) this.parcels.keep(parcel).catch(ignore);
    const key = this.link.site.bullKey(host, id);
    const [name, starts, failure = null] = await this.client.hmget(
      key,
      'name',
      'ats',
      'failedReason',
    );
    return name === null ? undefined : { starts: Number(starts), failure };
  }

  /** False if a host has it. */
  async remove({ id, host }: JobSpec): Promise<boolean> {
    return (await this.queue(host).remove(id)) === 1;
  }

  /** Removes a waiting job, or tells whichever host runs it. True if it is gone. */
  async withdraw(job: JobSpec): Promise<boolean> {
    if (await this.remove(job)) return true;
    await this.client.publish(this.link.site.aborts, job.id);
    return false;
  }

  removeParcel({ parcel }: JobSpec): void {
    if (parcel) this.parcels.remove(parcel);
  }

  /** Keeps large `setupArgs` in Redis, and tidies after the hosts that are gone and not `used`. */
  async maintain(used: Set<string | undefined>): Promise<void> {
    const { setupParcel } = this;
    const forget = (): void =>
      void (this.setupParcel === setupParcel && (this.setupParcel = undefined));
    setupParcel
      ?.then(async (parcel) => (await this.parcels.keep(parcel)) || forget())
      .catch(ignore);
    for (const [host, queue] of this.queues) {
      if (host === undefined || this.routes.has(host) || used.has(host)) continue;
      this.queues.delete(host);
      await Promise.all([queue.close(), this.link.tidyQueue(host, this.client)]);
    }
  }

  /** Removes the caller's own keys, with these. */
  async close(keys: string[]): Promise<void> {
    for (const queue of this.queues.values()) queue.close().catch(ignore);
    await this.client.del(...keys, this.link.site.parcel(this.terms.caller));
  }

  private putSetup(): Promise<Parcel> {
    return (this.setupParcel ??= this.parcels
      .put(this.terms.caller, this.terms.setup!)
      .catch((error) => {
        this.setupParcel = undefined;
        throw error;
      }));
  }

  private queue(host: string | undefined): Queue {
    if (!this.queues.has(host)) this.queues.set(host, this.link.openQueue(host, this.client));
    return this.queues.get(host)!;
  }
}
