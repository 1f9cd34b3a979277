import { createHash } from 'node:crypto';
import type { Job } from 'bullmq';
import { messageOf, propertyOf } from '../../errors';
import { now } from '../../timers';
import {
  checkJob,
  type JobData,
  DEFAULT_PRIORITY,
  readCall,
  retriesExceededError,
} from '../format';
import { requirePeer } from '../peers';
import type { ChunkStore } from '../chunk-store';
import type { QueueConfig } from '../queue-config';
import type { CallerRegistry } from './caller-registry';
import { execute, type ExportedMethods } from './executor';
import type { AdmissionControl } from './admission-control';
import type { WorkerSlot, WorkerSlots } from './worker-slots';
import type { ReplyWriter, JobReplies } from './reply-writer';

export interface Dependencies {
  config: QueueConfig;
  exports: ExportedMethods;
  slots: WorkerSlots;
  callers: CallerRegistry;
  chunkStore: ChunkStore;
  replyWriter: ReplyWriter;
  admission: AdmissionControl;
  log(line: string): void;
}

/** A job as one of the host's BullMQ consumers delivers it. */
export interface Delivery {
  job: Job;
  /** BullMQ's token for the job's lock. */
  token: string | undefined;
  /** Aborts when the caller cancels the job. */
  signal: AbortSignal;
  /** Whether the job came from the shared queue, in which case any host could run it. */
  isShared: boolean;
}

/**
 * Takes each job that BullMQ delivers to a host through its stages: validate it, download its
 * arguments, wait for a worker slot, run the call, and store the replies.
 */
export class JobProcessor {
  /** How many jobs are in any of those stages. */
  activeJobs = 0;
  private closing = false;
  /** For each job that waits for a slot and could run on another host, the wait's `cancel`. */
  private readonly movableWaits = new Set<() => void>();

  constructor(private readonly deps: Dependencies) {}

  /** Stops starting jobs that another host could run. They are requeued or declined. */
  close(): void {
    this.closing = true;
    for (const cancel of this.movableWaits) cancel();
  }

  /**
   * The processor function of the host's BullMQ consumers. An error of the call itself goes to the
   * caller as a reply. This method throws only to instruct BullMQ: `UnrecoverableError` fails the
   * job with no retry, and `WaitingError` says that the job has been moved back to its queue.
   */
  async process(delivery: Delivery): Promise<void> {
    const { job, token } = delivery;
    const { replyWriter, admission, config, log } = this.deps;
    const { UnrecoverableError, WaitingError } = requirePeer('bullmq');
    const replies = replyWriter.forJob(job.id ?? '', job.name, job.data);
    let shouldRequeue: boolean;
    let formatError: string | undefined;
    this.activeJobs++;
    try {
      shouldRequeue = await this.run(delivery, replies).catch((error: unknown) => {
        const isOwnError = String(propertyOf(error, 'code')).startsWith('ERR_');
        replies.send('threw', isOwnError ? error : config.toError(error));
        if (propertyOf(error, 'code') === 'ERR_JOB_FORMAT') formatError = messageOf(error);
        return false;
      });
      await (replies.hasLargeReply && delivery.isShared
        ? admission.withExtraCapacity(replies.flush())
        : replies.flush());
    } catch (error) {
      // No reply can be sent, so the caller reads this message from the failed job.
      const message = `The host could not reply to ${job.name}(). ${config.toError(error).message}`;
      log(message);
      throw new UnrecoverableError(message);
    } finally {
      this.activeJobs--;
    }
    if (formatError) {
      log(`Refused job ${JSON.stringify(job.id)}: ${formatError}`);
      throw new UnrecoverableError(formatError);
    }
    if (!shouldRequeue) return;
    await job.moveToWait(token);
    throw new WaitingError();
  }

  /** Runs the job's call if it can. Returns true if the job should go back to the shared queue. */
  private async run(delivery: Delivery, replies: JobReplies): Promise<boolean> {
    const { job, isShared, signal } = delivery;
    const { callers, exports, admission, chunkStore } = this.deps;
    const startMs = now();
    const data = checkJob(job.data);
    // `stalledCounter` is how many times BullMQ has recovered the job from a dead host.
    const retries = data.retries - job.stalledCounter;
    if (retries < 0) throw retriesExceededError(job.stalledCounter, job.name);
    const decline = (): false => {
      replies.send('declined', undefined);
      return false;
    };
    const endTracking = callers.trackJob(data);
    try {
      if (!(await callers.isAlive(data.caller))) return decline();
      // Do not download a large call that this host has no worker for.
      if (isShared && typeof data.call === 'object' && admission.pauseIfFull()) return true;
      const setup = await callers.setupOf(data);
      const download =
        typeof data.call === 'object' && chunkStore.get(data.call, () => !signal.aborted);
      const source = download
        ? await (isShared ? admission.withExtraCapacity(download) : download)
        : data.call;
      // Redis has lost some chunks, or the job was aborted during the download. Finish the job with
      // no reply. Unless it aborted the call, the caller counts a crash and uploads everything
      // again.
      if (!setup || !source) return false;
      const call = readCall(source as string | Buffer);
      const method = exports.find(call.method);
      const slot = await this.waitForSlot(delivery, data, setup);
      if (!slot) return isShared && !signal.aborted ? true : decline();
      const control = { signal, timeout: data.timeout, retries };
      await this.runInSlot(slot, (farm) => execute(farm, method, call.args, control, replies));
      // Any priority but the default turns prefetching off, by counting as an endless call, because
      // prefetched jobs could delay urgent ones.
      const hasDefaultPriority = !job.priority || job.priority === DEFAULT_PRIORITY;
      if (isShared) admission.recordDuration(hasDefaultPriority ? now() - startMs : Infinity);
      return false;
    } finally {
      endTracking();
    }
  }

  /** Returns undefined if the job was aborted, or should run on another host. */
  private async waitForSlot(
    { job, isShared, signal }: Delivery,
    data: JobData,
    setup: WorkerSlot['setup'],
  ): Promise<WorkerSlot | undefined> {
    const { admission, slots } = this.deps;
    // A job from this host's own queue can only move through a `declined` reply. A caller of format
    // version 1 does not know that reply (see ../format.ts), and would count the job as a crash.
    const isMovable = isShared || (data.reads ?? 1) >= 2;
    if (signal.aborted || (isMovable && this.closing)) return undefined;
    // Slots remember their keys, so hash a key to limit its size. UTF-8 would give the same bytes
    // for keys that differ only in a lone surrogate.
    const key =
      data.key === undefined
        ? undefined
        : createHash('sha1').update(data.key, 'utf16le').digest('base64');
    const request = { caller: data.caller, setup, key, priority: job.priority || DEFAULT_PRIORITY };
    // A chunked call keeps waiting here, because another host would have to download it again.
    const mayRequeue = typeof data.call === 'string';
    const { granted, cancel } = isShared
      ? admission.requestSlot(request, mayRequeue)
      : slots.request({ ...request, goesFirst: false });
    signal.addEventListener('abort', cancel);
    if (isMovable) this.movableWaits.add(cancel);
    try {
      return await granted;
    } finally {
      this.movableWaits.delete(cancel);
      signal.removeEventListener('abort', cancel);
    }
  }

  /** Calls `run`, which returns false if its call rejected, and then releases the slot. */
  private async runInSlot(
    slot: WorkerSlot,
    run: (farm: Awaited<WorkerSlot['farm']>) => Promise<boolean>,
  ): Promise<void> {
    const { admission, slots } = this.deps;
    try {
      const farm = await slot.farm;
      // A call that was aborted or timed out rejects while its worker may still be busy. Keep the
      // slot until the worker is free.
      if (!(await run(farm))) await farm.drain();
    } finally {
      await admission.resumeBeforeRelease();
      slots.release(slot);
    }
  }
}
