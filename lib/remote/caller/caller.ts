import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { codedError, messageOf } from '../../errors';
import { after, type Cancel, deadline } from '../../timers';
import { BEAT_MS, ignore, Link, peer, redisNow, SILENCE_MS } from '../link';
import { Parcels } from '../parcels';
import { isRefusal, type Site } from '../site';
import { type Call, Flights, type Request } from './flights';
import { Jobs, type Terms } from './jobs';
import { Mailbox } from './mailbox';
import { Routes } from './routes';

const HOST_WARNING_MS = 3000;
/** For how many beats a master that has become a replica is waited out. */
const FAILOVER_BEATS = 3;

export interface Patience {
  connectTimeout: number;
  hostTimeout: number;
}

/** What there is once Redis has answered. */
interface Session {
  client: Redis;
  mailbox: Mailbox;
  jobs: Jobs;
  flights: Flights;
}

/** Takes one farm's calls, and decides when Redis or the hosts have kept them waiting too long. */
export class Caller {
  private readonly id = randomUUID();
  private readonly link: Link;
  private readonly routes = new Routes();
  private readonly calls = new Set<Call>();
  private session: Session | undefined;
  /** Counted in beats, which a blocked event loop does not add to. */
  private silentBeats = 0;
  private hostlessBeats = 0;
  private refusals = 0;
  private lastError: unknown;
  /** Why calls fail at once, for now. */
  private outage: Error | undefined;
  private checking = false;
  private checked = false;
  private warned = false;
  private closed = false;
  private cancelBeat: Cancel | undefined;
  private readonly onChange = new Set<() => void>();

  constructor(
    private readonly site: Site,
    private readonly patience: Patience,
    private readonly terms: Omit<Terms, 'caller'>,
  ) {
    peer('bullmq');
    peer('ioredis');
    this.link = new Link(site, (error) => this.onError(error));
    this.beat();
  }

  send(request: Request): void {
    const call: Call = { ...request, flight: undefined, crashes: 0, setbacks: 0, abandoned: false };
    this.calls.add(call);
    // A turn later, so that a long queue of calls does not fail by recursion.
    const { outage } = this;
    if (outage) return queueMicrotask(() => this.settle(call, 'threw', outage));
    request.signal?.addEventListener('abort', () => this.abandon(call));
    if (this.checked) this.session!.flights.launch(call);
  }

  /** Resolves once Redis has answered and a host is there. */
  async ready(): Promise<void> {
    await this.until(() => !this.routes.isEmpty || this.outage !== undefined || this.closed);
    if (this.outage) throw this.outage;
  }

  /** True if calls were still unanswered after the grace period. */
  async close(grace: number): Promise<boolean> {
    const idle = (): boolean => this.calls.size === 0;
    await this.until(idle, grace);
    const forced = !idle();
    for (const call of this.calls) this.abandon(call);
    await this.until(idle, BEAT_MS);
    this.closed = true;
    this.cancelBeat?.();
    this.changed();
    const { session } = this;
    session?.mailbox.close();
    let tidied = !session || this.outage !== undefined;
    void session?.jobs
      .close(session.mailbox.keys)
      .catch(ignore)
      .then(() => {
        tidied = true;
        this.changed();
      });
    await this.until(() => tidied, BEAT_MS);
    this.link.close();
    return forced;
  }

  private abandon(call: Call): void {
    call.abandoned = true;
    if (call.flight) this.session!.flights.abandon(call);
    else this.settle(call, 'threw', undefined);
  }

  private readonly settle = (call: Call, kind: 'returned' | 'threw', value: unknown): void => {
    if (!this.calls.delete(call)) return;
    if (call.flight) this.session!.flights.land(call.flight);
    if (!call.abandoned) call.onReply(kind, value);
    else {
      // Nobody waits for the value of an abandoned call, but it must not look like a success.
      const message = `The farm was ended before a call to ${call.method}() could finish`;
      call.onReply('threw', codedError('ERR_FARM_ENDED', message));
    }
    this.changed();
  };

  private failAll(error: Error): void {
    this.outage = error;
    for (const call of [...this.calls]) {
      this.session?.flights.abandon(call);
      this.settle(call, 'threw', error);
      call.abandoned = true;
    }
    this.changed();
  }

  /** Whether a failover may be all that is wrong. */
  private isFinal(error: unknown, beats: number): boolean {
    const demoted = this.checked && /\bREADONLY\b/.test(messageOf(error));
    return isRefusal(error) && !(demoted && beats < FAILOVER_BEATS);
  }

  private onError(error: unknown): void {
    this.lastError = error;
    if (this.isFinal(error, this.refusals)) this.failAll(this.site.describe(error));
  }

  private async open(): Promise<Session> {
    const { id: caller, link, routes, settle, site } = this;
    const client = await link.open();
    const parcels = new Parcels(link);
    const jobs = new Jobs(link, client, parcels, routes, { ...this.terms, caller });
    const mailbox = new Mailbox(link, caller, (bytes) => flights.receive(bytes));
    const flights: Flights = new Flights({
      caller,
      jobs,
      mailbox,
      parcels,
      routes,
      settle,
      heard: () => (this.silentBeats = 0),
      failed: (call, error) => {
        const late = call.setbacks * BEAT_MS >= this.patience.connectTimeout;
        // Otherwise the next check sends it again.
        if (this.isFinal(error, call.setbacks++) || late || call.abandoned)
          settle(call, 'threw', site.describe(error));
      },
      warn: (error) => {
        if (this.warned || this.outage || !(typeof error === 'string' || isRefusal(error))) return;
        this.warned = true;
        process.emitWarning(site.describe(error).message, { code: 'ERR_REDIS' });
      },
    });
    try {
      await mailbox.start();
    } catch (error) {
      mailbox.close();
      link.drop(client);
      throw error;
    }
    return { client, mailbox, jobs, flights };
  }

  private readonly beat = (): void => {
    this.cancelBeat = after(BEAT_MS, this.beat);
    this.link.beat();
    const { connectTimeout } = this.patience;
    if (this.silentBeats++ * BEAT_MS >= connectTimeout) {
      this.failAll(
        this.site.describe(this.lastError ?? `it has not answered for ${connectTimeout} ms`),
      );
    }
    if (this.checking) return;
    this.checking = true;
    this.check()
      .catch((error) => {
        // What ioredis says of a command is vaguer than what it has said of the connection.
        if (isRefusal(error) || this.lastError === undefined) this.onError(error);
        this.refusals++;
      })
      .finally(() => (this.checking = false));
  };

  private async check(): Promise<void> {
    const { client, mailbox, jobs, flights } = (this.session ??= await this.open());
    const now = await redisNow(client);
    const hosts = await client.zrangebyscore(this.site.hosts, now - SILENCE_MS, '+inf');
    if (mailbox.failure) throw mailbox.failure;
    this.routes.update(hosts);
    this.silentBeats = this.refusals = 0;
    this.lastError = undefined;
    this.checked = true;
    const noHost = (this.outage = this.checkHosts());
    for (const call of [...this.calls]) {
      if (call.flight) continue;
      if (noHost) this.settle(call, 'threw', noHost);
      else flights.launch(call);
    }
    this.changed();
    await flights.check(noHost);
    await jobs.maintain(flights.hosts);
  }

  /** Returns an error if there has been no host for too long. */
  private checkHosts(): Error | undefined {
    const wanted = this.calls.size > 0 || this.onChange.size > 0;
    const waited = this.hostlessBeats * BEAT_MS;
    const late = waited >= this.patience.hostTimeout;
    this.hostlessBeats = this.routes.isEmpty && (wanted || late) ? this.hostlessBeats + 1 : 0;
    if (this.hostlessBeats === 0) return undefined;
    const { queue, address } = this.site;
    const message = `No host is listening on queue "${queue}" at ${address}. Start one with soft-assert-host`;
    if (late) return codedError('ERR_NO_HOST', message);
    if (waited === HOST_WARNING_MS) process.emitWarning(message, { code: 'ERR_NO_HOST' });
    return undefined;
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
