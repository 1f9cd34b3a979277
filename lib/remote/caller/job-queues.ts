import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type JobData, toJobPriority, type ChunkedMessage, JOB_VERSION } from '../format';
import { batchWrites, RETENTION_MS, ignore, type Connections } from '../connections';
import { type ChunkStore, CHUNK_BYTES } from '../chunk-store';
import { CHANGED_JOB_HASH, changedPeerError } from '../peers';
import { JOB_FIELDS } from '../redis-keys';
import type { Router } from './router';

/** The job data that is the same for all calls of a farm. */
export interface JobDefaults {
  caller: string;
  json: boolean;
  /** The encoded `setupArgs`, or undefined when there are none. */
  setup: Buffer | undefined;
}

/** Describes one BullMQ job. A call that is submitted again gets a new job with a new id. */
export interface JobSpec {
  readonly id: string;
  /** The host whose queue holds the job, or undefined for the shared queue. */
  readonly host: string | undefined;
  readonly method: string;
  /** The method's name and arguments, from `writeCall`. */
  readonly bytes: Buffer;
  readonly priority: number | undefined;
  readonly data: Pick<JobData, 'key' | 'timeout' | 'retries'>;
  /** Set by `JobQueues.add` when it has stored `bytes` in chunks. */
  chunkedCall?: ChunkedMessage;
}

export interface JobState {
  /** How many times a host has taken the job from its queue. */
  starts: number;
  /**
   * The reason with which a host failed the job, as it does when it cannot reply. Otherwise null.
   */
  failedReason: string | null;
}

/** Adds, inspects and removes one caller's jobs in BullMQ's queues, for `InFlightJobs`. */
export class JobQueues {
  /** The open queues by host. Undefined stands for the shared queue. */
  private readonly queues = new Map<string | undefined, Queue>();
  private chunkedSetup: Promise<ChunkedMessage> | undefined;
  private readonly setupBase64: string | undefined;

  constructor(
    private readonly connections: Connections,
    private readonly client: Redis,
    private readonly chunkStore: ChunkStore,
    private readonly router: Router,
    private readonly defaults: JobDefaults,
  ) {
    this.setupBase64 = defaults.setup?.toString('base64');
  }

  /**
   * Uploads large arguments in chunks, and then adds the job unless `isWanted` has become false.
   * While any host is too old to read chunks, arguments of every size go in the job itself.
   */
  async add(job: JobSpec, isWanted: () => boolean): Promise<void> {
    const { caller, json, setup: setupBytes } = this.defaults;
    const needsChunks = (bytes?: Buffer): boolean =>
      bytes !== undefined && bytes.length > CHUNK_BYTES && this.router.allHostsReadChunks;
    const setup = needsChunks(setupBytes) ? await this.uploadSetup() : this.setupBase64;
    if (needsChunks(job.bytes))
      job.chunkedCall = await this.chunkStore.put(job.id, job.bytes, isWanted);
    if (!isWanted()) return this.removeChunks(job);
    const call = job.chunkedCall ?? job.bytes.toString('base64');
    const version = job.chunkedCall || typeof setup === 'object' ? JOB_VERSION : 1;
    const data: JobData = {
      v: version,
      caller,
      reads: JOB_VERSION,
      call,
      setup,
      json,
      ...job.data,
    };
    batchWrites(this.client);
    await this.queueOf(job.host).add(job.method, data, {
      jobId: job.id,
      priority: toJobPriority(job.priority),
      removeOnComplete: true,
      removeOnFail: { age: RETENTION_MS / 1000 },
    });
  }

  /** Returns undefined if the job is not in Redis. Also keeps the job's chunks from expiring. */
  async getState({ id, host, method, chunkedCall }: JobSpec): Promise<JobState | undefined> {
    if (chunkedCall) this.chunkStore.renew(chunkedCall).catch(ignore);
    const key = this.connections.config.keys.bullKey(host, id);
    const [name, starts, failure = null] = await this.client.hmget(key, ...JOB_FIELDS);
    if (name !== null) return { starts: Number(starts), failedReason: failure };
    // If BullMQ stored its jobs in another way, each would seem lost and its call would run again.
    // So ask BullMQ too. The second read rules out a failover between the other two.
    const job = await this.queueOf(host).getJob(id);
    if (job?.name === method && (await this.client.hget(key, 'name')) === null)
      throw changedPeerError('bullmq', CHANGED_JOB_HASH);
    return undefined;
  }

  /** Removes a job from its queue. Returns false if a host has taken the job and holds its lock. */
  async remove({ id, host }: JobSpec): Promise<boolean> {
    return (await this.queueOf(host).remove(id)) === 1;
  }

  /** Removes a waiting job and returns true, or tells the hosts to abort it and returns false. */
  async cancel(job: JobSpec): Promise<boolean> {
    if (await this.remove(job)) return true;
    await this.client.publish(this.connections.config.keys.abortChannel, job.id);
    return false;
  }

  removeChunks({ chunkedCall }: JobSpec): void {
    if (chunkedCall) this.chunkStore.remove(chunkedCall);
  }

  /**
   * Keeps chunked `setupArgs` from expiring. Also closes and cleans up the queue of each dead host
   * that is not in `hostsInUse`. `Caller` (caller.ts) runs this each time that it polls Redis for
   * the live hosts.
   */
  async maintain(hostsInUse: Set<string | undefined>): Promise<void> {
    const { chunkedSetup } = this;
    chunkedSetup
      ?.then(async (chunked) => {
        const isStored = await this.chunkStore.renew(chunked);
        // If Redis has lost the chunks, the next `add` uploads them again.
        if (!isStored && this.chunkedSetup === chunkedSetup) this.chunkedSetup = undefined;
      })
      .catch(ignore);
    for (const [host, queue] of this.queues) {
      if (host === undefined || this.router.has(host) || hostsInUse.has(host)) continue;
      this.queues.delete(host);
      await Promise.all([queue.close(), this.connections.deleteQueueMetadata(host, this.client)]);
    }
  }

  /** Closes the queues, and deletes the caller's chunked `setupArgs` along with `replyKeys`. */
  async close(replyKeys: string[]): Promise<void> {
    for (const queue of this.queues.values()) queue.close().catch(ignore);
    await this.client.del(...replyKeys, this.connections.config.keys.chunks(this.defaults.caller));
  }

  /**
   * Uploads `setupArgs` once for all jobs, as a message that is named by the caller's id. After a
   * failed upload, the next job tries again.
   */
  private uploadSetup(): Promise<ChunkedMessage> {
    return (this.chunkedSetup ??= this.chunkStore
      .put(this.defaults.caller, this.defaults.setup!)
      .catch((error) => {
        this.chunkedSetup = undefined;
        throw error;
      }));
  }

  private queueOf(host: string | undefined): Queue {
    if (!this.queues.has(host))
      this.queues.set(host, this.connections.openQueue(host, this.client));
    return this.queues.get(host)!;
  }
}
