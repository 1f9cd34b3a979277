import { codedError, messageOf, propertyOf } from '../../errors';
import { rethrow } from '../../timers';
import {
  CHUNKED_REPLY,
  type ChunkedMessage,
  type DecodedReply,
  type JobData,
  readReply,
  retriesExceededError,
} from '../format';
import { ignore } from '../connections';
import type { ChunkStore } from '../chunk-store';
import type { JobQueues, JobSpec } from './job-queues';
import type { ReplyReader } from './reply-reader';
import type { Router } from './router';

export interface CallSpec {
  method: string;
  bytes: Buffer;
  data: Pick<JobData, 'key' | 'timeout' | 'retries'>;
  priority: number | undefined;
  signal: AbortSignal | undefined;
  /** Gets `returned` or `threw` once, and last. */
  onReply(kind: 'returned' | 'threw' | 'message' | 'failure' | 'warning', value: unknown): void;
}

export interface RemoteCall extends CallSpec {
  /** Nothing while it waits to be sent. */
  job: InFlightJob | undefined;
  crashes: number;
  /** How often in a row Redis has failed to take it. */
  redisErrors: number;
  /** Nobody waits for its value any more. */
  abandoned: boolean;
}

interface InFlightJob extends JobSpec {
  call: RemoteCall;
  /** `doubted` is out of Redis, with its replies not all read yet. */
  stage: 'sending' | 'sent' | 'removed';
  /** Ends when the replies that have come so far are handled. Large ones take a while. */
  pendingReplies: Promise<void> | undefined;
}

export interface Dependencies {
  caller: string;
  jobQueues: JobQueues;
  replyReader: ReplyReader;
  chunkStore: ChunkStore;
  router: Router;
  /** Redis has answered. */
  onRedisResponse(): void;
  settle(call: RemoteCall, kind: 'returned' | 'threw', value: unknown): void;
  /** Redis has not taken the call, or not given its reply. */
  onRedisError(call: RemoteCall, error: unknown): void;
  /** For a refusal that no call is waiting for. */
  warn(error: unknown): void;
}

/** Follows each job from when it is sent until it has an answer, or is known to be lost. */
export class InFlightJobs {
  private readonly jobsById = new Map<string, InFlightJob>();
  private nextJobNumber = 0;

  constructor(private readonly deps: Dependencies) {}

  /** The queues that have jobs. */
  get hostsInUse(): Set<string | undefined> {
    return new Set(Array.from(this.jobsById.values(), ({ host }) => host));
  }

  submit(call: RemoteCall): void {
    const { caller, jobQueues, router } = this.deps;
    const { method, bytes, priority, data } = call;
    const job: InFlightJob = (call.job = {
      id: `${caller}-${this.nextJobNumber++}`,
      host: data.key === undefined ? undefined : router.hostOf(data.key),
      method,
      bytes,
      priority,
      data: { ...data, retries: data.retries - call.crashes },
      call,
      stage: 'sending',
      pendingReplies: undefined,
    });
    this.jobsById.set(job.id, job);
    jobQueues
      .add(job, () => !call.abandoned)
      .then(
        () => {
          job.stage = 'sent';
          call.redisErrors = 0;
          this.deps.onRedisResponse();
          if (call.abandoned) this.cancel(job);
        },
        (error) => {
          if (this.untrack(job)) this.deps.onRedisError(call, error);
        },
      );
  }

  /** Takes the call's job out of Redis, or stops it. */
  abandon({ job }: RemoteCall): void {
    if (job && job.stage !== 'sending') this.cancel(job);
  }

  /** Stops following a flight. False if that has happened already. */
  untrack(job: InFlightJob): boolean {
    if (!this.jobsById.delete(job.id)) return false;
    job.call.job = undefined;
    this.deps.jobQueues.removeChunks(job);
    return true;
  }

  receiveReply(bytes: Buffer): void {
    let reply: DecodedReply;
    try {
      reply = readReply(bytes);
    } catch (error) {
      return this.deps.warn(`it holds a reply that names no job. ${messageOf(error)}`);
    }
    const job = this.jobsById.get(reply.job);
    const chunked = reply.kind === CHUNKED_REPLY ? (reply.value as ChunkedMessage) : undefined;
    if (!job) {
      if (chunked) this.deps.chunkStore.remove(chunked);
      return;
    }
    if (!chunked && !job.pendingReplies) return this.handleReply(job, reply);
    job.pendingReplies = Promise.resolve(job.pendingReplies).then(() =>
      chunked ? this.downloadReply(job, chunked) : this.handleReply(job, reply),
    );
  }

  /**
   * BullMQ recovers the jobs of a dead host on the shared queue. This is for what it cannot see: a
   * job that Redis has lost, and one in the queue of a host that is gone.
   *
   * @param noHostError The error for the jobs that no host has, if it is time to give them up.
   */
  async recoverLostJobs(noHostError: Error | undefined): Promise<void> {
    const sent = [...this.jobsById.values()].filter(({ stage }) => stage === 'sent');
    await Promise.all(sent.map((job) => this.recoverIfLost(job, noHostError)));
  }

  private async recoverIfLost(job: InFlightJob, noHostError: Error | undefined): Promise<void> {
    const { jobQueues, router, settle } = this.deps;
    const { call, host } = job;
    if (call.abandoned) return this.cancel(job);
    const state = await jobQueues.getState(job);
    if (!state) return this.confirmLost(job, () => this.retry(call, 1));
    const isHostGone = host !== undefined && !router.has(host);
    const isStuck = state.failure || noHostError || isHostGone;
    if (!isStuck || !(await jobQueues.remove(job))) return;
    this.confirmLost(job, () => {
      if (state.failure) settle(call, 'threw', codedError('ERR_REDIS', state.failure));
      else if (noHostError) settle(call, 'threw', noHostError);
      else this.retry(call, state.starts);
    });
  }

  /** A host replies before it finishes a job. So a job that is gone has replied, or never will. */
  private confirmLost(job: InFlightJob, ifUnanswered: () => void): void {
    job.stage = 'removed';
    void this.deps.replyReader
      .waitForStoredReplies()
      .then(() => job.pendingReplies)
      .then(() => {
        if (this.untrack(job)) ifUnanswered();
      });
  }

  private retry(call: RemoteCall, crashes: number): void {
    call.crashes += crashes;
    if (call.crashes <= call.data.retries && !call.abandoned) this.submit(call);
    else this.deps.settle(call, 'threw', retriesExceededError(call.crashes, call.method));
  }

  private cancel(job: InFlightJob): void {
    const { jobQueues, settle, warn } = this.deps;
    jobQueues.cancel(job).then((removed) => {
      if (removed) settle(job.call, 'threw', undefined);
    }, warn);
  }

  /** A parcel that Redis has lost is left to the checks, which find its job gone. */
  private async downloadReply(job: InFlightJob, chunked: ChunkedMessage): Promise<void> {
    const { chunkStore } = this.deps;
    try {
      const bytes = await chunkStore.get(chunked, () => !job.call.abandoned);
      if (bytes) this.handleReply(job, readReply(bytes));
    } catch (error) {
      if (this.untrack(job)) this.deps.onRedisError(job.call, error);
    } finally {
      chunkStore.remove(chunked);
    }
  }

  private handleReply(job: InFlightJob, { host, kind, value }: DecodedReply): void {
    const { call } = job;
    const { jobQueues, router, settle } = this.deps;
    if (call.job !== job) return;
    if (kind === 'declined') {
      // Once the call has no job, the caller's next poll submits it again.
      if (call.abandoned) settle(call, 'threw', undefined);
      else this.untrack(job);
      return;
    }
    if (call.data.key !== undefined && job.host === undefined) router.bind(call.data.key, host);
    try {
      if (kind === 'returned' || kind === 'threw') settle(call, kind, value);
      else if (kind === 'unreadable') {
        jobQueues.cancel(job).catch(ignore);
        const code =
          propertyOf(value, 'code') === 'ERR_NOT_CLONEABLE'
            ? 'ERR_NOT_CLONEABLE'
            : 'ERR_JOB_FORMAT';
        settle(
          call,
          'threw',
          codedError(code, `Cannot read a reply to ${call.method}(): ${messageOf(value)}`),
        );
      } else if (kind !== CHUNKED_REPLY) call.onReply(kind, value);
    } catch (error) {
      rethrow(error);
    }
  }
}
