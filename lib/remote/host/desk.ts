import { createHash } from 'node:crypto';
import type { Job } from 'bullmq';
import { messageOf, propertyOf } from '../../errors';
import { now } from '../../timers';
import { checkJob, type JobData, PLAIN_PRIORITY, readCall, retriesExceeded } from '../format';
import { peer } from '../link';
import type { Parcels } from '../parcels';
import type { Site } from '../site';
import type { Callers } from './callers';
import { execute, type Exports } from './executor';
import type { Intake } from './intake';
import type { Place, Places } from './places';
import type { Post, Replies } from './post';

export interface Staff {
  site: Site;
  exports: Exports;
  places: Places;
  callers: Callers;
  parcels: Parcels;
  post: Post;
  intake: Intake;
  log(line: string): void;
}

/** A job as BullMQ hands it over. */
export interface Delivery {
  job: Job;
  token: string | undefined;
  /** Aborts when the job is cancelled. */
  signal: AbortSignal;
  /** It is from the shared queue, and so another host could run it. */
  shared: boolean;
}

/** Takes each job from its arrival to its last reply. */
export class Desk {
  /** How many jobs are here. */
  size = 0;
  private closing = false;
  /** How to send away each job that waits for a worker, and could run elsewhere. */
  private readonly movable = new Set<() => void>();

  constructor(private readonly staff: Staff) {}

  /** From now on no job starts that can go to another host. */
  close(): void {
    this.closing = true;
    for (const leave of this.movable) leave();
  }

  /** What this throws is for BullMQ. */
  async serve(delivery: Delivery): Promise<void> {
    const { job, token } = delivery;
    const { post, intake, site, log } = this.staff;
    const { UnrecoverableError, WaitingError } = peer('bullmq');
    const replies = post.open(job.id ?? '', job.name, job.data);
    let goesBack: boolean;
    let malformed: string | undefined;
    this.size++;
    try {
      goesBack = await this.attempt(delivery, replies).catch((error: unknown) => {
        const ours = String(propertyOf(error, 'code')).startsWith('ERR_');
        replies.send('threw', ours ? error : site.describe(error));
        if (propertyOf(error, 'code') === 'ERR_JOB_FORMAT') malformed = messageOf(error);
        return false;
      });
      await (replies.areLarge && delivery.shared ? intake.during(replies.sent()) : replies.sent());
    } catch (error) {
      // The caller finds this in the failed job.
      const message = `The host could not reply to ${job.name}(). ${site.describe(error).message}`;
      log(message);
      throw new UnrecoverableError(message);
    } finally {
      this.size--;
    }
    if (malformed) {
      log(`Refused job ${JSON.stringify(job.id)}: ${malformed}`);
      throw new UnrecoverableError(malformed);
    }
    if (!goesBack) return;
    await job.moveToWait(token);
    throw new WaitingError();
  }

  /** True if the job should go back to the shared queue. */
  private async attempt(delivery: Delivery, replies: Replies): Promise<boolean> {
    const { job, shared, signal } = delivery;
    const { callers, exports, intake, parcels } = this.staff;
    const began = now();
    const data = checkJob(job.data);
    const retries = data.retries - job.stalledCounter;
    if (retries < 0) throw retriesExceeded(job.stalledCounter, job.name);
    const decline = (): false => (replies.send('declined', undefined), false);
    const leave = callers.enter(data);
    try {
      if (!(await callers.isAlive(data.caller))) return decline();
      if (shared && typeof data.call === 'object' && intake.turnsAway()) return true;
      const setup = await callers.setupOf(data);
      const download =
        typeof data.call === 'object' && parcels.get(data.call, () => !signal.aborted);
      const source = download ? await (shared ? intake.during(download) : download) : data.call;
      // Redis has lost a parcel. With no reply, the caller counts a crash and sends all again.
      if (!setup || !source) return false;
      const call = readCall(source as string | Buffer);
      const method = exports.find(call.method);
      const place = await this.waitForPlace(delivery, data, setup);
      if (!place) return shared && !signal.aborted ? true : decline();
      const control = { signal, timeout: data.timeout, retries };
      await this.occupy(place, (farm) => execute(farm, method, call.args, control, replies));
      const plain = !job.priority || job.priority === PLAIN_PRIORITY;
      if (shared) intake.ran(plain ? now() - began : Infinity);
      return false;
    } finally {
      leave();
    }
  }

  private async waitForPlace(
    { job, shared, signal }: Delivery,
    data: JobData,
    setup: Place['setup'],
  ): Promise<Place | undefined> {
    const { intake, places } = this.staff;
    // A caller of version 1 would count a job that comes back as a crash.
    const movable = shared || (data.reads ?? 1) >= 2;
    if (signal.aborted || (movable && this.closing)) return undefined;
    const key =
      data.key === undefined
        ? undefined
        : createHash('sha1').update(data.key, 'utf16le').digest('base64');
    const need = { caller: data.caller, setup, key, priority: job.priority || PLAIN_PRIORITY };
    const { granted, leave } = shared
      ? intake.ask(need, typeof data.call === 'string')
      : places.ask({ ...need, first: false });
    signal.addEventListener('abort', leave);
    if (movable) this.movable.add(leave);
    try {
      return await granted;
    } finally {
      this.movable.delete(leave);
      signal.removeEventListener('abort', leave);
    }
  }

  private async occupy(
    place: Place,
    run: (farm: Awaited<Place['farm']>) => Promise<boolean>,
  ): Promise<void> {
    const { intake, places } = this.staff;
    try {
      const farm = await place.farm;
      // An aborted or late call has its answer before its worker is free.
      if (!(await run(farm))) await farm.drain();
    } finally {
      await intake.beforeRelease();
      places.giveBack(place);
    }
  }
}
