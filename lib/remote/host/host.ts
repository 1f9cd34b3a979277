import { randomUUID } from 'node:crypto';
import type { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { after, type Cancel, deadline } from '../../timers';
import { HOST_MARK } from '../format';
import { BEAT_MS, FORGET_MS, ignore, Link, peer, redisNow } from '../link';
import { Parcels } from '../parcels';
import { isRefusal, type Site } from '../site';
import { Callers } from './callers';
import { Desk } from './desk';
import type { Exports } from './executor';
import { Intake } from './intake';
import { Places } from './places';
import { Post } from './post';
import { prove } from './proof';

const CONNECT_MS = 10_000;
/** Keyed jobs can run nowhere else, so one whose worker is busy should keep no other in Redis. */
const KEYED_DEPTH = 16;
const TIMING = {
  // A dead host's job is found within the lock and two checks: 20 seconds. Callers limit retries.
  lockDuration: 10_000,
  stalledInterval: 5000,
  maxStalledCount: 2 ** 30,
  // Often enough that a lock outlasts the replacing of a silent connection.
  lockRenewTime: 1500,
  drainDelay: 2,
  runRetryDelay: BEAT_MS,
};

/** What there is once Redis has answered. */
interface Service {
  client: Redis;
  subscriber: Redis;
  workers: Worker[];
  callers: Callers;
  intake: Intake;
  desk: Desk;
}

/** Serves one queue's calls on this machine. */
export class Host {
  private readonly id = HOST_MARK + randomUUID();
  private readonly link: Link;
  private readonly places: Places;
  private service: Service | undefined;
  private cancelBeat: Cancel | undefined;
  private announcing = false;
  /** Redis has refused something since the last proof. */
  private doubted = false;
  private stopping = false;
  private onError: (error: unknown) => void = ignore;
  private lastWarning: string | undefined;

  constructor(
    private readonly site: Site,
    private readonly exports: Exports,
    workers: number,
    private readonly log: (line: string) => void,
  ) {
    this.link = new Link(site, (error) => this.onError(error));
    this.places = new Places(exports.path, workers);
  }

  /** Rejects unless Redis allows all that a host needs. Later trouble is logged, and waited out. */
  async start(): Promise<void> {
    this.beat();
    await new Promise<void>((resolve, reject) => {
      let last: unknown = 'it does not answer';
      const fail = (error: unknown): void => reject(this.site.describe(error));
      const cancel = deadline(CONNECT_MS, () => fail(last));
      this.onError = (error) => (isRefusal(error) ? fail(error) : (last = error));
      this.open().then(resolve, fail).finally(cancel);
    });
    this.onError = (error) => {
      this.doubted ||= isRefusal(error);
      this.warn(this.site.describe(error).message);
    };
    const { client, workers } = this.service!;
    client.on('ready', () => {
      if (this.lastWarning !== undefined) this.log(`Connected to ${this.site.address} again`);
      this.lastWarning = undefined;
    });
    for (const worker of workers) worker.run().catch(this.onError);
  }

  /** Takes no more jobs, and finishes those that have started. */
  async stop(): Promise<void> {
    const { client, workers, desk } = this.service!;
    this.stopping = true;
    client.zrem(this.site.hosts, this.id).catch(ignore);
    const closed = Promise.all(workers.map((worker) => worker.close()));
    desk.close();
    const tidy = closed.then(() => this.link.tidyQueue(this.id, client));
    // With Redis away there is nothing to tidy, and no end to the wait for it.
    await new Promise<void>((resolve) => {
      let away = 0;
      const look = (): void => {
        away = client.status === 'ready' || this.places.isBusy ? 0 : away + BEAT_MS;
        if (away > (desk.size > 0 ? CONNECT_MS : 0)) resolve();
        else after(BEAT_MS, look, { ref: false });
      };
      look();
      tidy.then(resolve, resolve);
    });
    this.cancelBeat?.();
    await this.places.end();
  }

  private async open(): Promise<void> {
    const { site, link, places, exports, log } = this;
    const client = await link.open();
    await prove(site, client, this.id);
    const [shared, own] = [undefined, this.id].map((host) =>
      new (peer('bullmq').Worker)(
        site.queueOf(host),
        (job, token, signal) => desk.serve({ job, token, signal: signal!, shared: !host }),
        {
          ...TIMING,
          autorun: false,
          concurrency: places.limit * (host ? KEYED_DEPTH : 1),
          connection: client,
          prefix: site.bullPrefix,
        },
      ).on('error', (error) => this.onError(error)),
    ) as [Worker, Worker];
    const workers = [shared, own];
    const parcels = new Parcels(link);
    const callers = new Callers(site, client, parcels, places);
    const post = new Post(site, client, parcels, this.id);
    const intake = new Intake(shared, places);
    const desk: Desk = new Desk({ site, exports, places, callers, parcels, post, intake, log });
    const subscriber = link.connect();
    subscriber.on('message', (_channel, job: string) => workers.some((it) => it.cancelJob(job)));
    await subscriber.subscribe(site.aborts);
    await Promise.all([subscriber.ping(), ...workers.map((worker) => worker.waitUntilReady())]);
    await this.announce(client);
    this.service = { client, subscriber, workers, callers, intake, desk };
  }

  private warn(message: string): void {
    if (message !== this.lastWarning) this.log((this.lastWarning = message));
  }

  private readonly beat = (): void => {
    this.cancelBeat = after(BEAT_MS, this.beat);
    this.link.beat();
    if (!this.service || this.announcing) return;
    const { client, subscriber, callers, intake } = this.service;
    if (!this.stopping) intake.beat();
    this.announcing = true;
    // The ping gives a silent subscriber something to be silent about.
    Promise.all([this.announce(client), callers.sweep(), subscriber.ping()])
      .catch((error) => this.onError(error))
      .finally(() => (this.announcing = false));
  };

  /** Says that this host is alive, and removes the queues of hosts that have long been dead. */
  private async announce(client: Redis): Promise<void> {
    const { hosts } = this.site;
    // Or callers would wait for ever for a host that cannot take their jobs.
    if (this.doubted) await prove(this.site, client, this.id);
    this.doubted = false;
    const time = await redisNow(client);
    if (!this.stopping) await client.zadd(hosts, time, this.id);
    for (const host of await client.zrangebyscore(hosts, '-inf', time - FORGET_MS)) {
      if (!(await client.zrem(hosts, host))) continue;
      const queue = this.link.openQueue(host, client);
      await queue.obliterate({ force: true }).finally(() => queue.close());
    }
  }
}
