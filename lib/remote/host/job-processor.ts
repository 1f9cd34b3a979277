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
import { requirePeer } from '../connections';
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

/** A job as BullMQ hands it over. */
export interface Delivery {
  job: Job;
  token: string | undefined;
  /** Aborts when the job is cancelled. */
  signal: AbortSignal;
  /** It is from the shared queue, and so another host could run it. */
  isShared: boolean;
}

/** Takes each job from its arrival to its last reply. */
export class JobProcessor {
  /** How many jobs are here. */
  activeJobs = 0;
  private closing = false;
  /** How to send away each job that waits for a worker, and could run elsewhere. */
  private readonly movableWaits = new Set<() => void>();

  constructor(private readonly deps: Dependencies) {}

  /** From now on no job starts that can go to another host. */
  close(): void {
    this.closing = true;
    for (const cancel of this.movableWaits) cancel();
  }

  /** What this throws is for BullMQ. */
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
      // The caller finds this in the failed job.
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

  /** True if the job should go back to the shared queue. */
  private async run(delivery: Delivery, replies: JobReplies): Promise<boolean> {
    const { job, isShared, signal } = delivery;
    const { callers, exports, admission, chunkStore } = this.deps;
    const startMs = now();
    const data = checkJob(job.data);
    const retries = data.retries - job.stalledCounter;
    if (retries < 0) throw retriesExceededError(job.stalledCounter, job.name);
    const decline = (): false => {
      replies.send('declined', undefined);
      return false;
    };
    const endTracking = callers.trackJob(data);
    try {
      if (!(await callers.isAlive(data.caller))) return decline();
      if (isShared && typeof data.call === 'object' && admission.pauseIfFull()) return true;
      const setup = await callers.setupOf(data);
      const download =
        typeof data.call === 'object' && chunkStore.get(data.call, () => !signal.aborted);
      const source = download
        ? await (isShared ? admission.withExtraCapacity(download) : download)
        : data.call;
      // Redis has lost a parcel. With no reply, the caller counts a crash and sends all again.
      if (!setup || !source) return false;
      const call = readCall(source as string | Buffer);
      const method = exports.find(call.method);
      const slot = await this.waitForSlot(delivery, data, setup);
      if (!slot) return isShared && !signal.aborted ? true : decline();
      const control = { signal, timeout: data.timeout, retries };
      await this.runInSlot(slot, (farm) => execute(farm, method, call.args, control, replies));
      const hasDefaultPriority = !job.priority || job.priority === DEFAULT_PRIORITY;
      if (isShared) admission.recordDuration(hasDefaultPriority ? now() - startMs : Infinity);
      return false;
    } finally {
      endTracking();
    }
  }

  private async waitForSlot(
    { job, isShared, signal }: Delivery,
    data: JobData,
    setup: WorkerSlot['setup'],
  ): Promise<WorkerSlot | undefined> {
    const { admission, slots } = this.deps;
    // A caller of version 1 would count a job that comes back as a crash.
    const isMovable = isShared || (data.reads ?? 1) >= 2;
    if (signal.aborted || (isMovable && this.closing)) return undefined;
    const key =
      data.key === undefined
        ? undefined
        : createHash('sha1').update(data.key, 'utf16le').digest('base64');
    const request = { caller: data.caller, setup, key, priority: job.priority || DEFAULT_PRIORITY };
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

  private async runInSlot(
    slot: WorkerSlot,
    run: (farm: Awaited<WorkerSlot['farm']>) => Promise<boolean>,
  ): Promise<void> {
    const { admission, slots } = this.deps;
    try {
      const farm = await slot.farm;
      // An aborted or late call has its answer before its worker is free.
      if (!(await run(farm))) await farm.drain();
    } finally {
      await admission.resumeBeforeRelease();
      slots.release(slot);
    }
  }
}
