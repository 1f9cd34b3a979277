import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { codedError } from '../errors';
import { after, type Cancel, deadline, rethrow } from '../timers';
import { batchWrites, BEAT_MS, ignore, peer, redisNow, SILENCE_MS, type Site } from './connection';
import { type JobData, readReply, type Reply, retriesExceeded } from './format';
import { Routes } from './routes';

const HOST_WARNING_MS = 3000;
/** BullMQ's priorities run from 1 to 2²¹ − 1. */
const MIDDLE_PRIORITY = 2 ** 20;

export interface Patience {
  connectTimeout: number;
  hostTimeout: number;
}

export interface Request {
  method: string;
  data: Omit<JobData, 'caller'>;
  priority: number | undefined;
  signal: AbortSignal | undefined;
  /** Gets `returned` or `threw` once, and last. */
  onReply(kind: Reply['kind'], value: unknown): void;
}

interface Flight extends Request {
  id: string;
  /** Whose queue it is in, if not the shared one. */
  host?: string;
  /** Redis has confirmed the job. */
  added: boolean;
  /** Checks in a row at which the job was not in Redis. */
  misses: number;
  crashes: number;
  abandoned: boolean;
}

/** Makes jobs of one farm's calls, and follows each until it has an answer. */
export class Caller {
  private readonly id = randomUUID();
  private readonly client: Redis;
  private readonly listener: Redis;
  private readonly queues = new Map<string | undefined, Queue>();
  private readonly routes = new Routes();
  private readonly flights = new Map<string, Flight>();
  private count = 0;
  /** Counted in beats, which a blocked event loop does not add to. */
  private silentBeats = 0;
  private hostlessBeats = 0;
  private lastError: (Error & { fatal?: boolean }) | undefined;
  /** Why calls fail at once, for now. */
  private outage: Error | undefined;
  private checking = false;
  private checked = false;
  private closed = false;
  private cancel: Cancel | undefined;
  private readonly onChange = new Set<() => void>();

  constructor(
    private readonly site: Site,
    private readonly patience: Patience,
  ) {
    peer('bullmq');
    this.client = site.connect((error) => {
      this.lastError = error;
      if (error.fatal) this.failAll((this.outage = error));
    });
    this.listener = site.connect(ignore);
    void this.listen();
    this.beat();
  }

  send(request: Request): void {
    const id = `${this.id}-${this.count++}`;
    const flight: Flight = {
      ...request,
      id,
      added: false,
      misses: 0,
      crashes: 0,
      abandoned: false,
    };
    this.flights.set(id, flight);
    // A turn later, so that a long queue of calls does not fail by recursion.
    const { outage } = this;
    if (outage) return queueMicrotask(() => this.settle(flight, 'threw', outage));
    request.signal?.addEventListener('abort', () => this.abandon(flight));
    if (this.checked) this.add(flight);
  }

  /** Resolves once Redis has answered and a host is there. */
  async ready(): Promise<void> {
    await this.until(() => !this.routes.isEmpty || this.outage !== undefined || this.closed);
    if (this.outage) throw this.outage;
  }

  /** True if calls were still unanswered after the grace period. */
  async close(grace: number): Promise<boolean> {
    const idle = (): boolean => this.flights.size === 0;
    await this.until(idle, grace);
    const forced = !idle();
    for (const flight of this.flights.values()) this.abandon(flight);
    await this.until(idle, BEAT_MS);
    this.closed = true;
    this.cancel?.();
    this.changed();
    for (const queue of this.queues.values()) queue.close().catch(ignore);
    this.client.disconnect();
    this.listener.disconnect();
    return forced;
  }

  private queue(host: string | undefined): Queue {
    if (!this.queues.has(host)) this.queues.set(host, this.site.openQueue(host, this.client));
    return this.queues.get(host)!;
  }

  private add(flight: Flight): void {
    const { data, method, priority, crashes } = flight;
    if (flight.abandoned) return this.settle(flight, 'returned', undefined);
    Object.assign(flight, { added: false, misses: 0 });
    flight.host = data.key === undefined ? undefined : this.routes.hostOf(data.key);
    const rank = Number.isNaN(priority) ? Infinity : Math.round(priority ?? 0);
    const options = {
      jobId: flight.id,
      removeOnComplete: true,
      removeOnFail: true,
      priority:
        priority === undefined
          ? undefined
          : Math.max(1, Math.min(2 * MIDDLE_PRIORITY - 1, MIDDLE_PRIORITY + rank)),
    };
    batchWrites(this.client);
    const job: JobData = { ...data, caller: this.id, retries: data.retries - crashes };
    this.queue(flight.host)
      .add(method, job, options)
      .then(
        () => {
          flight.added = true;
          if (flight.abandoned) this.withdraw(flight).catch(ignore);
        },
        (error) => this.settle(flight, 'threw', this.site.describe(error)),
      );
  }

  private abandon(flight: Flight): void {
    flight.abandoned = true;
    if (flight.added) this.withdraw(flight).catch(ignore);
  }

  /** Removes a waiting job, or tells whichever host runs it. */
  private async withdraw(flight: Flight): Promise<void> {
    if (await this.queue(flight.host).remove(flight.id)) this.settle(flight, 'returned', undefined);
    else await this.client.publish(this.site.aborts, flight.id);
  }

  private settle(flight: Flight, kind: 'returned' | 'threw', value: unknown): void {
    if (!this.flights.delete(flight.id)) return;
    // Nobody waits for the value of an abandoned call, but it must not look like a success.
    if (flight.abandoned)
      flight.onReply(
        'threw',
        codedError(
          'ERR_FARM_ENDED',
          `The farm was ended before a call to ${flight.method}() could finish`,
        ),
      );
    else flight.onReply(kind, value);
    this.changed();
  }

  private failAll(error: Error): void {
    for (const flight of [...this.flights.values()]) {
      if (flight.added) this.withdraw(flight).catch(ignore);
      this.settle(flight, 'threw', error);
      flight.abandoned = true;
    }
    this.changed();
  }

  private async listen(): Promise<void> {
    const key = this.site.repliesTo(this.id);
    while (!this.closed) {
      try {
        batchWrites(this.listener);
        // One round trip takes the first reply and all that have come with it.
        const [first, rest] = await Promise.all([
          this.listener.blpopBuffer(key, 5),
          this.listener.lpopBuffer(key, 1000),
        ]);
        for (const bytes of [...(first?.slice(1) ?? []), ...(rest ?? [])]) this.receive(bytes);
      } catch {
        await this.until(() => this.closed, BEAT_MS);
      }
    }
  }

  /** A reply that cannot be read is left to the checks, which find its job gone. */
  private receive(bytes: Buffer): void {
    let reply: Reply;
    try {
      reply = readReply(bytes);
    } catch {
      return;
    }
    const { job, host, kind, value } = reply;
    const flight = this.flights.get(job);
    if (!flight) return;
    const { key } = flight.data;
    if (key !== undefined && flight.host === undefined) this.routes.bind(key, host);
    try {
      if (kind === 'returned' || kind === 'threw') this.settle(flight, kind, value);
      else flight.onReply(kind, value);
    } catch (error) {
      rethrow(error);
    }
  }

  private readonly beat = (): void => {
    this.cancel = after(BEAT_MS, this.beat);
    if (this.silentBeats++ * BEAT_MS >= this.patience.connectTimeout && !this.lastError?.fatal) {
      const silence = this.site.describe(
        `it has not answered for ${this.patience.connectTimeout} ms`,
      );
      this.failAll((this.outage = this.lastError ?? silence));
    }
    if (this.checking) return;
    this.checking = true;
    this.check()
      .catch((error) => (this.lastError ??= this.site.describe(error)))
      .finally(() => (this.checking = false));
  };

  private async check(): Promise<void> {
    const now = await redisNow(this.client);
    this.routes.update(await this.client.zrangebyscore(this.site.hosts, now - SILENCE_MS, '+inf'));
    [this.silentBeats, this.lastError, this.outage] = [0, undefined, undefined];
    const flights = [...this.flights.values()];
    if (!this.checked) for (const flight of flights) this.add(flight);
    this.checked = true;
    this.checkHosts();
    this.changed();
    await Promise.all(
      flights.filter(({ added }) => added).map((flight) => this.checkFlight(flight)),
    );
    for (const [host, queue] of this.queues) {
      if (host === undefined || this.routes.has(host)) continue;
      if ((await queue.getJobCountByTypes('waiting', 'prioritized', 'active')) > 0) continue;
      await queue.obliterate();
      this.queues.delete(host);
      await queue.close();
    }
  }

  private checkHosts(): void {
    const wanted = this.flights.size > 0 || this.onChange.size > 0;
    const waited = this.hostlessBeats * BEAT_MS;
    this.hostlessBeats =
      this.routes.isEmpty && (wanted || waited >= this.patience.hostTimeout)
        ? this.hostlessBeats + 1
        : 0;
    if (this.hostlessBeats === 0) return;
    const { queue, address } = this.site;
    const message = `No host is listening on queue "${queue}" at ${address}. Start one with soft-assert-host`;
    if (waited >= this.patience.hostTimeout)
      this.failAll((this.outage = codedError('ERR_NO_HOST', message)));
    else if (waited === HOST_WARNING_MS) process.emitWarning(message, { code: 'ERR_NO_HOST' });
  }

  /**
   * BullMQ recovers the jobs of a dead host on the shared queue. This is for what it cannot see: a
   * job that Redis has lost, and one in the queue of a host that is gone.
   */
  private async checkFlight(flight: Flight): Promise<void> {
    if (flight.abandoned) return this.withdraw(flight);
    const queue = this.queue(flight.host);
    const [name, starts] = await this.client.hmget(queue.toKey(flight.id), 'name', 'ats');
    // Its reply may still be on the way.
    flight.misses = name === null ? flight.misses + 1 : 0;
    const stranded = name !== null && flight.host !== undefined && !this.routes.has(flight.host);
    if (flight.misses < 3 && !(stranded && (await queue.remove(flight.id)))) return;
    if (!this.flights.has(flight.id)) return;
    flight.crashes += stranded ? Number(starts) : 1;
    if (flight.crashes <= flight.data.retries) this.add(flight);
    else this.settle(flight, 'threw', retriesExceeded(flight.crashes, flight.method));
  }

  private changed(): void {
    for (const listener of this.onChange) listener();
  }

  private until(condition: () => boolean, ms = Infinity): Promise<void> {
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        this.onChange.delete(look);
        resolve();
      };
      const look = (): void => void (condition() && finish());
      const cancel = deadline(ms, finish);
      this.onChange.add(look);
      look();
    });
  }
}
