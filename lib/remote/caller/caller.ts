import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { codedError, messageOf } from '../../errors';
import { after, type Cancel, deadline } from '../../timers';
import {
  TICK_MS,
  ignore,
  Connections,
  redisTimeMs,
  HOST_HEARTBEAT_TIMEOUT_MS,
} from '../connections';
import { ChunkStore } from '../chunk-store';
import { checkPeers } from '../peers';
import { isRefusal, type QueueConfig } from '../queue-config';
import { type RemoteCall, InFlightJobs, type CallSpec } from './in-flight-jobs';
import { JobQueues, type JobDefaults } from './job-queues';
import { ReplyReader } from './reply-reader';
import { Router } from './router';

/** How long calls wait for a host before the caller emits a warning. */
const HOST_WARNING_MS = 3000;
/** For how many ticks READONLY errors are tolerated, in case a failover is in progress. */
const FAILOVER_TICKS = 3;

/** In milliseconds. `BullmqPoolOptions` describes both. */
export interface CallerTimeouts {
  connectTimeout: number;
  hostTimeout: number;
}

/** The parts of a caller that exist only once Redis has answered for the first time. */
interface Session {
  client: Redis;
  replyReader: ReplyReader;
  jobQueues: JobQueues;
  inFlight: InFlightJobs;
}

/**
 * The calling side of one remote farm. It accepts calls, and hands them to `InFlightJobs` once
 * Redis is reachable. On every tick it polls Redis for the live hosts and for lost jobs. It rejects
 * the calls when Redis or all hosts have been unavailable for too long.
 */
export class Caller {
  private readonly id = randomUUID();
  private readonly connections: Connections;
  private readonly router = new Router();
  /** Every call that has not settled, whether or not it has a job yet. */
  private readonly calls = new Set<RemoteCall>();
  private session: Session | undefined;
  /**
   * Ticks since Redis last responded. Timeouts are counted in ticks and not by the clock, so that a
   * blocked event loop is not mistaken for an outage.
   */
  private silentTicks = 0;
  private ticksWithoutHost = 0;
  /** Failed polls since the last successful one. */
  private failedPolls = 0;
  private lastError: unknown;
  /** While this is set, new calls reject with it at once. Each successful poll reassesses it. */
  private outageError: Error | undefined;
  private isPolling = false;
  /** Whether any poll has succeeded. Until one has, calls wait without a job. */
  private hasPolled = false;
  private hasWarned = false;
  private closed = false;
  private cancelTick: Cancel | undefined;
  /** One listener for each pending `waitUntil`. */
  private readonly stateListeners = new Set<() => void>();

  constructor(
    private readonly config: QueueConfig,
    private readonly timeouts: CallerTimeouts,
    private readonly jobDefaults: Omit<JobDefaults, 'caller'>,
  ) {
    checkPeers('caller');
    this.connections = new Connections(config, (error) => this.onError(error));
    this.tick();
  }

  send(spec: CallSpec): void {
    const call: RemoteCall = {
      ...spec,
      job: undefined,
      crashes: 0,
      redisErrors: 0,
      abandoned: false,
    };
    this.calls.add(call);
    // Reject in a microtask. Settling a call makes the farm send the next one, so rejecting
    // synchronously would recurse through the farm's whole queue.
    const { outageError } = this;
    if (outageError) return queueMicrotask(() => this.settle(call, 'threw', outageError));
    spec.signal?.addEventListener('abort', () => this.abandon(call));
    if (this.hasPolled) this.session!.inFlight.submit(call);
  }

  /** Resolves once a host is known to be alive, or the caller is closed. Rejects in an outage. */
  async ready(): Promise<void> {
    await this.waitUntil(
      () => !this.router.isEmpty || this.outageError !== undefined || this.closed,
    );
    if (this.outageError) throw this.outageError;
  }

  /**
   * Waits up to `graceMs` for the calls to settle, abandons the rest, deletes this caller's Redis
   * keys and disconnects. Returns true if any call had to be abandoned.
   */
  async close(graceMs: number): Promise<boolean> {
    const isIdle = (): boolean => this.calls.size === 0;
    await this.waitUntil(isIdle, graceMs);
    const forced = !isIdle();
    for (const call of this.calls) this.abandon(call);
    await this.waitUntil(isIdle, TICK_MS);
    this.closed = true;
    this.cancelTick?.();
    this.notifyStateChange();
    const { session } = this;
    session?.replyReader.close();
    // Do not wait for the clean-up during an outage, when Redis may never answer.
    let cleanedUp = !session || this.outageError !== undefined;
    void session?.jobQueues
      .close(session.replyReader.keys)
      .catch(ignore)
      .then(() => {
        cleanedUp = true;
        this.notifyStateChange();
      });
    await this.waitUntil(() => cleanedUp, TICK_MS);
    this.connections.close();
    return forced;
  }

  /** Cancels a call that was aborted, or that outlasted the grace period of `close`. */
  private abandon(call: RemoteCall): void {
    call.abandoned = true;
    if (call.job) this.session!.inFlight.abandon(call);
    else this.settle(call, 'threw', undefined);
  }

  private readonly settle = (
    call: RemoteCall,
    kind: 'returned' | 'threw',
    value: unknown,
  ): void => {
    if (!this.calls.delete(call)) return;
    if (call.job) this.session!.inFlight.untrack(call.job);
    if (!call.abandoned) call.onReply(kind, value);
    else {
      // An abandoned call must not look like a success, whatever the host replied. If the call was
      // aborted, the farm has already rejected it and ignores this error.
      const message = `The farm was ended before a call to ${call.method}() could finish`;
      call.onReply('threw', codedError('ERR_FARM_ENDED', message));
    }
    this.notifyStateChange();
  };

  /** Starts an outage: rejects every unsettled call with `error`, and cancels the calls' jobs. */
  private failAll(error: Error): void {
    this.outageError = error;
    for (const call of [...this.calls]) {
      this.session?.inFlight.abandon(call);
      this.settle(call, 'threw', error);
      // Set this last, or `settle` would replace `error` with ERR_FARM_ENDED.
      call.abandoned = true;
    }
    this.notifyStateChange();
  }

  /**
   * Whether `error` should reject calls without a retry. Every refusal (see `isRefusal`) does,
   * except a recent READONLY from a Redis that worked before, which a failover may explain.
   */
  private isFatal(error: unknown, failedTicks: number): boolean {
    const becameReplica = this.hasPolled && /\bREADONLY\b/.test(messageOf(error));
    return isRefusal(error) && !(becameReplica && failedTicks < FAILOVER_TICKS);
  }

  private onError(error: unknown): void {
    this.lastError = error;
    if (this.isFatal(error, this.failedPolls)) this.failAll(this.config.toError(error));
  }

  private async openSession(): Promise<Session> {
    const { id: caller, connections, router, settle, config } = this;
    const client = await connections.open();
    const chunkStore = new ChunkStore(connections);
    const jobQueues = new JobQueues(connections, client, chunkStore, router, {
      ...this.jobDefaults,
      caller,
    });
    const replyReader = new ReplyReader(connections, caller, (bytes) =>
      inFlight.receiveReply(bytes),
    );
    const inFlight: InFlightJobs = new InFlightJobs({
      caller,
      jobQueues,
      replyReader,
      chunkStore,
      router,
      settle,
      onRedisResponse: () => (this.silentTicks = 0),
      onRedisError: (call, error) => {
        const timedOut = call.redisErrors * TICK_MS >= this.timeouts.connectTimeout;
        // A call that is not rejected here is submitted again by the next poll.
        if (this.isFatal(error, call.redisErrors++) || timedOut || call.abandoned)
          settle(call, 'threw', config.toError(error));
      },
      warn: (error) => {
        // Warn once at most, and not of network errors, which `connectTimeout` covers.
        if (this.hasWarned || this.outageError || !(typeof error === 'string' || isRefusal(error)))
          return;
        this.hasWarned = true;
        process.emitWarning(config.toError(error).message, { code: 'ERR_REDIS' });
      },
    });
    try {
      await replyReader.start();
    } catch (error) {
      replyReader.close();
      connections.disconnect(client);
      throw error;
    }
    return { client, replyReader, jobQueues, inFlight };
  }

  private readonly tick = (): void => {
    this.cancelTick = after(TICK_MS, this.tick);
    this.connections.replaceSilentConnections();
    const { connectTimeout } = this.timeouts;
    if (this.silentTicks++ * TICK_MS >= connectTimeout) {
      this.failAll(
        this.config.toError(this.lastError ?? `it has not answered for ${connectTimeout} ms`),
      );
    }
    if (this.isPolling) return;
    this.isPolling = true;
    this.poll()
      .catch((error) => {
        // Keep an earlier connection error, such as ECONNREFUSED. It explains more than the error
        // with which ioredis then fails a command.
        if (isRefusal(error) || this.lastError === undefined) this.onError(error);
        this.failedPolls++;
      })
      .finally(() => (this.isPolling = false));
  };

  /** Refreshes the list of hosts, submits the calls that have no job, and recovers lost jobs. */
  private async poll(): Promise<void> {
    const { client, replyReader, jobQueues, inFlight } = (this.session ??=
      await this.openSession());
    const now = await redisTimeMs(client);
    const hosts = await client.zrangebyscore(
      this.config.keys.hostHeartbeats,
      now - HOST_HEARTBEAT_TIMEOUT_MS,
      '+inf',
    );
    if (replyReader.lastError) throw replyReader.lastError;
    this.router.update(hosts);
    this.silentTicks = this.failedPolls = 0;
    this.lastError = undefined;
    this.hasPolled = true;
    const noHostError = (this.outageError = this.checkHosts());
    for (const call of [...this.calls]) {
      if (call.job) continue;
      if (noHostError) this.settle(call, 'threw', noHostError);
      else inFlight.submit(call);
    }
    this.notifyStateChange();
    await inFlight.recoverLostJobs(noHostError);
    await jobQueues.maintain(inFlight.hostsInUse);
  }

  /**
   * Counts the ticks during which a host was needed and none was alive. Returns ERR_NO_HOST once
   * they add up to `hostTimeout`, and undefined otherwise.
   */
  private checkHosts(): Error | undefined {
    // A pending `ready` needs a host too, and shows as a state listener.
    const isHostNeeded = this.calls.size > 0 || this.stateListeners.size > 0;
    const waitedMs = this.ticksWithoutHost * TICK_MS;
    const timedOut = waitedMs >= this.timeouts.hostTimeout;
    const isWaiting = this.router.isEmpty && (isHostNeeded || timedOut);
    this.ticksWithoutHost = isWaiting ? this.ticksWithoutHost + 1 : 0;
    if (this.ticksWithoutHost === 0) return undefined;
    const { queue, address } = this.config;
    const message = `No host is listening on queue "${queue}" at ${address}. Start one with soft-assert-host`;
    if (timedOut) return codedError('ERR_NO_HOST', message);
    if (waitedMs === HOST_WARNING_MS) process.emitWarning(message, { code: 'ERR_NO_HOST' });
    return undefined;
  }

  private notifyStateChange(): void {
    for (const listener of this.stateListeners) listener();
  }

  /** Resolves when `condition` holds, now or at a `notifyStateChange`, or after `timeoutMs`. */
  private waitUntil(condition: () => boolean, timeoutMs = Infinity): Promise<void> {
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        this.stateListeners.delete(finishIfMet);
        resolve();
      };
      const finishIfMet = (): void => {
        if (condition()) finish();
      };
      const cancel = deadline(timeoutMs, finish);
      this.stateListeners.add(finishIfMet);
      finishIfMet();
    });
  }
}
