import { codedError, messageOf, propertyOf } from '../../errors';
import { rethrow } from '../../timers';
import { type JobData, type Parcel, readReply, retriesExceeded } from '../format';
import { ignore } from '../link';
import type { Parcels } from '../parcels';
import type { Jobs, JobSpec } from './jobs';
import type { Mailbox } from './mailbox';
import type { Routes } from './routes';

export interface Request {
  method: string;
  bytes: Buffer;
  data: Pick<JobData, 'key' | 'timeout' | 'retries'>;
  priority: number | undefined;
  signal: AbortSignal | undefined;
  /** Gets `returned` or `threw` once, and last. */
  onReply(kind: 'returned' | 'threw' | 'message' | 'failure' | 'warning', value: unknown): void;
}

export interface Call extends Request {
  /** Nothing while it waits to be sent. */
  flight: Flight | undefined;
  crashes: number;
  /** How often in a row Redis has failed to take it. */
  setbacks: number;
  /** Nobody waits for its value any more. */
  abandoned: boolean;
}

interface Flight extends JobSpec {
  call: Call;
  /** `doubted` is out of Redis, with its replies not all read yet. */
  stage: 'sending' | 'sent' | 'doubted';
  /** Ends when the replies that have come so far are handled. Large ones take a while. */
  reading: Promise<void> | undefined;
}

export interface Surroundings {
  caller: string;
  jobs: Jobs;
  mailbox: Mailbox;
  parcels: Parcels;
  routes: Routes;
  /** Redis has answered. */
  heard(): void;
  settle(call: Call, kind: 'returned' | 'threw', value: unknown): void;
  /** Redis has not taken the call, or not given its reply. */
  failed(call: Call, error: unknown): void;
  /** For a refusal that no call is waiting for. */
  warn(error: unknown): void;
}

/** Follows each job from when it is sent until it has an answer, or is known to be lost. */
export class Flights {
  private readonly flights = new Map<string, Flight>();
  private count = 0;

  constructor(private readonly around: Surroundings) {}

  /** The queues that have jobs. */
  get hosts(): Set<string | undefined> {
    return new Set(Array.from(this.flights.values(), ({ host }) => host));
  }

  launch(call: Call): void {
    const { caller, jobs, routes } = this.around;
    const { method, bytes, priority, data } = call;
    const flight: Flight = (call.flight = {
      id: `${caller}-${this.count++}`,
      host: data.key === undefined ? undefined : routes.hostOf(data.key),
      method,
      bytes,
      priority,
      data: { ...data, retries: data.retries - call.crashes },
      call,
      stage: 'sending',
      reading: undefined,
    });
    this.flights.set(flight.id, flight);
    jobs
      .add(flight, () => !call.abandoned)
      .then(
        () => {
          [flight.stage, call.setbacks] = ['sent', 0];
          this.around.heard();
          if (call.abandoned) this.withdraw(flight);
        },
        (error) => this.land(flight) && this.around.failed(call, error),
      );
  }

  /** Takes the call's job out of Redis, or stops it. */
  abandon({ flight }: Call): void {
    if (flight && flight.stage !== 'sending') this.withdraw(flight);
  }

  /** Stops following a flight. False if that has happened already. */
  land(flight: Flight): boolean {
    if (!this.flights.delete(flight.id)) return false;
    flight.call.flight = undefined;
    this.around.jobs.removeParcel(flight);
    return true;
  }

  receive(bytes: Buffer): void {
    let reply: ReturnType<typeof readReply>;
    try {
      reply = readReply(bytes);
    } catch (error) {
      return this.around.warn(`it holds a reply that names no job. ${messageOf(error)}`);
    }
    const flight = this.flights.get(reply.job);
    const parcel = reply.kind === 'parcel' ? (reply.value as Parcel) : undefined;
    if (!flight) return parcel && this.around.parcels.remove(parcel);
    if (!parcel && !flight.reading) return this.handle(flight, reply);
    flight.reading = Promise.resolve(flight.reading).then(() =>
      parcel ? this.fetch(flight, parcel) : this.handle(flight, reply),
    );
  }

  /**
   * BullMQ recovers the jobs of a dead host on the shared queue. This is for what it cannot see: a
   * job that Redis has lost, and one in the queue of a host that is gone.
   *
   * @param noHost The error for the jobs that no host has, if it is time to give them up.
   */
  async check(noHost: Error | undefined): Promise<void> {
    const sent = [...this.flights.values()].filter(({ stage }) => stage === 'sent');
    await Promise.all(sent.map((flight) => this.checkOne(flight, noHost)));
  }

  private async checkOne(flight: Flight, noHost: Error | undefined): Promise<void> {
    const { jobs, routes, settle } = this.around;
    const { call, host } = flight;
    if (call.abandoned) return this.withdraw(flight);
    const state = await jobs.look(flight);
    if (!state) return this.doubt(flight, () => this.retry(call, 1));
    const stranded = host !== undefined && !routes.has(host);
    if (!(state.failure || noHost || stranded) || !(await jobs.remove(flight))) return;
    this.doubt(flight, () => {
      if (state.failure) settle(call, 'threw', codedError('ERR_REDIS', state.failure));
      else if (noHost) settle(call, 'threw', noHost);
      else this.retry(call, state.starts);
    });
  }

  /** A host replies before it finishes a job. So a job that is gone has replied, or never will. */
  private doubt(flight: Flight, ifUnanswered: () => void): void {
    flight.stage = 'doubted';
    void this.around.mailbox
      .caughtUp()
      .then(() => flight.reading)
      .then(() => this.land(flight) && ifUnanswered());
  }

  private retry(call: Call, crashes: number): void {
    call.crashes += crashes;
    if (call.crashes <= call.data.retries && !call.abandoned) this.launch(call);
    else this.around.settle(call, 'threw', retriesExceeded(call.crashes, call.method));
  }

  private withdraw(flight: Flight): void {
    const { jobs, settle, warn } = this.around;
    jobs.withdraw(flight).then((gone) => gone && settle(flight.call, 'threw', undefined), warn);
  }

  /** A parcel that Redis has lost is left to the checks, which find its job gone. */
  private async fetch(flight: Flight, parcel: Parcel): Promise<void> {
    const { parcels } = this.around;
    try {
      const bytes = await parcels.get(parcel, () => !flight.call.abandoned);
      if (bytes) this.handle(flight, readReply(bytes));
    } catch (error) {
      if (this.land(flight)) this.around.failed(flight.call, error);
    } finally {
      parcels.remove(parcel);
    }
  }

  private handle(flight: Flight, { host, kind, value }: ReturnType<typeof readReply>): void {
    const { call } = flight;
    const { jobs, routes, settle } = this.around;
    if (call.flight !== flight) return;
    // The next check sends it again.
    if (kind === 'declined')
      return call.abandoned ? settle(call, 'threw', undefined) : void this.land(flight);
    if (call.data.key !== undefined && flight.host === undefined) routes.bind(call.data.key, host);
    try {
      if (kind === 'returned' || kind === 'threw') settle(call, kind, value);
      else if (kind === 'unreadable') {
        jobs.withdraw(flight).catch(ignore);
        const code =
          propertyOf(value, 'code') === 'ERR_NOT_CLONEABLE'
            ? 'ERR_NOT_CLONEABLE'
            : 'ERR_JOB_FORMAT';
        settle(
          call,
          'threw',
          codedError(code, `Cannot read a reply to ${call.method}(): ${messageOf(value)}`),
        );
      } else if (kind !== 'parcel') call.onReply(kind, value);
    } catch (error) {
      rethrow(error);
    }
  }
}
