import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { messageOf, propertyOf } from '../errors';
import { after, type Cancel, deadline, now } from '../timers';
import { batchWrites, BEAT_MS, ignore, peer, redisNow, type Site } from './connection';
import type { Executor } from './executor';
import { readJob, type ReplyKind, retriesExceeded, writeReply } from './format';
import { Prefetch } from './prefetch';

const CONNECT_MS = 10_000;
/** For how long replies are kept for a caller that is gone, and a queue for a host that is. */
const FORGET_MS = 600_000;
/** A dead host's job is found within the lock and two checks: 20 seconds. Callers limit retries. */
const RECOVERY = { lockDuration: 10_000, stalledInterval: 5000, maxStalledCount: 2 ** 30 };
const REPLY = `redis.call('RPUSH', KEYS[1], ARGV[1]) redis.call('PEXPIRE', KEYS[1], ${FORGET_MS})`;

/** Serves one queue's calls on this machine. */
export class Host {
  private readonly id = randomUUID();
  private readonly client: Redis & { reply?(key: string, bytes: Buffer): Promise<unknown> };
  private readonly subscriber: Redis;
  private readonly running = new Map<string, AbortController>();
  private workers: Worker[] = [];
  private cancel: Cancel | undefined;
  private stopping = false;
  private onError: (error: Error & { fatal?: boolean }) => void = ignore;
  private lastWarning: string | undefined;

  constructor(
    private readonly site: Site,
    private readonly executor: Executor,
    private readonly log: (line: string) => void,
  ) {
    this.client = site.connect((error) => this.onError(error));
    this.client.defineCommand('reply', { numberOfKeys: 1, lua: REPLY });
    this.subscriber = site.connect(ignore);
  }

  /** Rejects if Redis cannot be used now. Later trouble is logged, and waited out. */
  async start(concurrency: number): Promise<void> {
    await new Promise<void>((resolve, reject) => {
      let last: Error = this.site.describe('it does not answer');
      const cancel = deadline(CONNECT_MS, () => reject(last));
      this.onError = (error) => (error.fatal ? reject(error) : (last = error));
      this.client.once('ready', () => resolve(cancel()));
    });
    this.onError = (error) => this.warn(error.message);
    this.client.on('ready', () => {
      this.lastWarning = undefined;
      this.log(`Connected to ${this.site.address} again`);
    });
    this.subscriber.on('message', (_channel, job: string) => this.running.get(job)?.abort());
    await this.subscriber.subscribe(this.site.aborts);
    this.workers = [undefined, this.id].map((host) => {
      const options = { connection: this.client, concurrency, ...RECOVERY };
      const serve = async (job: Job): Promise<void> => {
        const began = now();
        await this.serve(job);
        prefetch.ran(job.priority ? Infinity : now() - began);
      };
      const worker = new (peer('bullmq').Worker)(this.site.queueOf(host), serve, options);
      const prefetch = new Prefetch(worker, concurrency);
      worker.on('drained', () => prefetch.stop());
      return worker.on('error', (error) => this.warnOfRedis(error));
    });
    await Promise.all(this.workers.map((worker) => worker.waitUntilReady()));
    await this.beat();
  }

  /** Takes no more jobs, and finishes those it has. */
  async stop(): Promise<void> {
    this.stopping = true;
    this.cancel?.();
    this.client.zrem(this.site.hosts, this.id).catch(ignore);
    const tidy = Promise.all(this.workers.map((worker) => worker.close())).then(() =>
      this.forget(this.id, false),
    );
    // With Redis away there is nothing to tidy, and no end to the wait.
    await new Promise<void>((resolve) => {
      const look = (): void => {
        if (this.running.size === 0 && this.client.status !== 'ready') resolve();
        else this.cancel = after(BEAT_MS, look);
      };
      look();
      tidy.then(resolve, resolve);
    });
    this.cancel?.();
    await this.executor.end();
  }

  private warn(message: string): void {
    if (message !== this.lastWarning) this.log((this.lastWarning = message));
  }

  private warnOfRedis(error: unknown): void {
    this.warn(this.site.describe(error).message);
  }

  private async beat(): Promise<void> {
    try {
      const { client, site } = this;
      const time = await redisNow(client);
      if (!this.stopping) await client.zadd(site.hosts, time, this.id);
      for (const host of await client.zrangebyscore(site.hosts, '-inf', time - FORGET_MS)) {
        if (await client.zrem(site.hosts, host)) await this.forget(host, true);
      }
    } catch (error) {
      this.warnOfRedis(error);
    }
    if (!this.stopping) this.cancel = after(BEAT_MS, () => void this.beat());
  }

  /** Removes a host's own queue. Unless forced, jobs in it are left for their callers to move. */
  private async forget(host: string, force: boolean): Promise<void> {
    const queue = this.site.openQueue(host, this.client);
    if (force || (await queue.count()) === 0) await queue.obliterate({ force });
    await queue.close();
  }

  private async serve({ id = '', data, stalledCounter }: Job): Promise<void> {
    const caller = propertyOf(data, 'caller');
    let method = 'a job';
    // Not awaited: it goes on the connection that will complete the job, and so arrives first.
    const reply = (kind: ReplyKind, value: unknown): void => {
      if (typeof caller !== 'string') return;
      const bytes = writeReply({ job: id, host: this.id, kind, value }, method);
      batchWrites(this.client);
      this.client.reply!(this.site.repliesTo(caller), bytes).catch((error) =>
        this.warnOfRedis(error),
      );
    };
    const controller = new AbortController();
    this.running.set(id, controller);
    try {
      const job = readJob(data);
      method = job.method;
      job.retries -= stalledCounter;
      if (job.retries < 0) throw retriesExceeded(stalledCounter, method);
      reply('returned', await this.executor.run(job, controller.signal, reply));
    } catch (error) {
      try {
        reply('threw', error);
      } catch (tooLarge) {
        reply('threw', tooLarge);
      }
      if (propertyOf(error, 'code') !== 'ERR_JOB_FORMAT') return;
      this.log(`Refused job ${JSON.stringify(id)}: ${messageOf(error)}`);
      throw new (peer('bullmq').UnrecoverableError)(messageOf(error));
    } finally {
      this.running.delete(id);
    }
  }
}
