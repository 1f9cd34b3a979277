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

/** A call as the pool hands it to `Caller`. */
export interface CallSpec {
  method: string;
  /** The method's name and arguments, from `writeCall`. */
  bytes: Buffer;
  data: Pick<JobData, 'key' | 'timeout' | 'retries'>;
  priority: number | undefined;
  signal: AbortSignal | undefined;
  /** Receives the call's replies. `returned` or `threw` comes exactly once, and last. */
  onReply(kind: 'returned' | 'threw' | 'message' | 'failure' | 'warning', value: unknown): void;
}

/** A call and its progress. A call has one job at a time, and gets a new job for each retry. */
export interface RemoteCall extends CallSpec {
  /** Undefined while the call waits to be submitted. */
  job: InFlightJob | undefined;
  /** How many of the call's retries were used up by lost jobs and dead hosts. */
  crashes: number;
  /** How many Redis errors the call has met since a job was last added for it. */
  redisErrors: number;
  /** Whether the call was aborted, or cut off by an outage or by the end of the farm. */
  abandoned: boolean;
}

interface InFlightJob extends JobSpec {
  call: RemoteCall;
  /** A `removed` job is no longer in Redis, but some of its replies may still be unread. */
  stage: 'sending' | 'sent' | 'removed';
  /**
   * Resolves when all replies received so far have been handled. It is set by the first chunked
   * reply, so that later replies wait for that download and keep their order.
   */
  pendingReplies: Promise<void> | undefined;
}

export interface Dependencies {
  caller: string;
  jobQueues: JobQueues;
  replyReader: ReplyReader;
  chunkStore: ChunkStore;
  router: Router;
  /** Called when Redis has accepted a job, which shows that Redis is reachable. */
  onRedisResponse(): void;
  /** Ends a call. An abandoned call always rejects with ERR_FARM_ENDED, whatever is passed here. */
  settle(call: RemoteCall, kind: 'returned' | 'threw', value: unknown): void;
  /** Called when adding a call's job, or downloading its reply, has failed. */
  onRedisError(call: RemoteCall, error: unknown): void;
  /**
   * Reports a problem for which there is no call to reject. A string is shown after "Cannot use
   * Redis at <address>:", so it may call Redis "it".
   */
  warn(error: unknown): void;
}

/**
 * Tracks each job of a `Caller` from its submission until its last reply. It passes replies to
 * their calls, and submits a call again when the call's job is lost.
 */
export class InFlightJobs {
  private readonly jobsById = new Map<string, InFlightJob>();
  private nextJobNumber = 0;

  constructor(private readonly deps: Dependencies) {}

  /** The hosts whose queues hold tracked jobs. Undefined stands for the shared queue. */
  get hostsInUse(): Set<string | undefined> {
    return new Set(Array.from(this.jobsById.values(), ({ host }) => host));
  }

  /**
   * Adds a new job for the call: to its host's queue if it has a key, or else to the shared one.
   */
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

  /**
   * Cancels the call's job. A job that is still being added is cancelled by `submit` afterwards.
   */
  abandon({ job }: RemoteCall): void {
    if (job && job.stage !== 'sending') this.cancel(job);
  }

  /** Stops tracking a job, and deletes its chunks. Returns false if the job was not tracked. */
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
   * Finds the jobs that will never be answered, and retries or rejects their calls. BullMQ itself
   * recovers the jobs that a dead host took from the shared queue. This method covers the rest: a
   * job that Redis has lost, a job in the queue of a dead host, and a job whose host could not
   * reply.
   *
   * @param noHostError Set once `hostTimeout` has passed. The calls of jobs that no host has taken
   *   then reject with it.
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
    const isStuck = state.failedReason || noHostError || isHostGone;
    if (!isStuck || !(await jobQueues.remove(job))) return;
    this.confirmLost(job, () => {
      if (state.failedReason) settle(call, 'threw', codedError('ERR_REDIS', state.failedReason));
      else if (noHostError) settle(call, 'threw', noHostError);
      else this.retry(call, state.starts);
    });
  }

  /**
   * Calls `ifUnanswered` if a job that is no longer in Redis turns out to have no final reply. A
   * host stores its replies before it finishes a job. So once the stored replies have been read, a
   * job that is still unanswered will stay so, and no timeout is needed to decide that.
   */
  private confirmLost(job: InFlightJob, ifUnanswered: () => void): void {
    job.stage = 'removed';
    void this.deps.replyReader
      .waitForStoredReplies()
      .then(() => job.pendingReplies)
      .then(() => {
        if (this.untrack(job)) ifUnanswered();
      });
  }

  /** Uses up `crashes` of the call's retries. Submits the call again if it may, or rejects it. */
  private retry(call: RemoteCall, crashes: number): void {
    call.crashes += crashes;
    if (call.crashes <= call.data.retries && !call.abandoned) this.submit(call);
    else this.deps.settle(call, 'threw', retriesExceededError(call.crashes, call.method));
  }

  /**
   * Removes a waiting job, and rejects its call. A job that a host has taken is only told to abort,
   * and its call settles when the host replies.
   */
  private cancel(job: InFlightJob): void {
    const { jobQueues, settle, warn } = this.deps;
    jobQueues.cancel(job).then((removed) => {
      if (removed) settle(job.call, 'threw', undefined);
    }, warn);
  }

  /**
   * Downloads and handles a chunked reply. If Redis has lost the chunks, the whole job counts as
   * lost, because its outcome would otherwise settle the call without this reply, which may be a
   * soft failure.
   */
  private async downloadReply(job: InFlightJob, chunked: ChunkedMessage): Promise<void> {
    const { chunkStore, jobQueues } = this.deps;
    try {
      const bytes = await chunkStore.get(chunked, () => !job.call.abandoned);
      if (bytes) this.handleReply(job, readReply(bytes));
      else if (!job.call.abandoned && this.untrack(job)) {
        jobQueues.cancel(job).catch(ignore);
        this.retry(job.call, 1);
      }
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
      // The host did not run the job. `Caller` checks Redis at regular intervals, and then submits
      // every call that has no job.
      if (call.abandoned) settle(call, 'threw', undefined);
      else this.untrack(job);
      return;
    }
    // A keyed job goes to the shared queue when no host is known. The host that ran it keeps the
    // key.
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
