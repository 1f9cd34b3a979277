// The connections of one caller or host.

import type { Queue } from 'bullmq';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { codedError, messageOf, propertyOf } from '../errors';
import { nextTick } from '../timers';
import type { QueueConfig } from './queue-config';

interface PeerDependencies {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}

export function requirePeer<Name extends keyof PeerDependencies>(
  name: Name,
): PeerDependencies[Name] {
  try {
    return require(name) as PeerDependencies[Name];
  } catch (cause) {
    if (propertyOf(cause, 'code') !== 'MODULE_NOT_FOUND') throw cause;
    const message = `A farm across machines needs ${name}: npm install bullmq ioredis`;
    throw codedError('ERR_PEER_MISSING', message, { cause });
  }
}

export const ignore = (): void => {};

export const TICK_MS = 1000;
/** A host not heard of for this long is dead. */
export const HOST_HEARTBEAT_TIMEOUT_MS = 8000;
/** For how long Redis keeps what belongs to a caller or host that is gone. */
export const RETENTION_MS = 600_000;

/** A connection that owes an answer, and moves no byte for so many beats, is replaced. */
const MIN_SILENT_TICKS = 4;
/** That doubles each time, up to this, in case the link is only very slow. */
const MAX_SILENT_TICKS = 64;
const HEALTHY_TICKS_TO_RESET = 30;

/** What BullMQ and our own timing need, whatever the user's options say. */
const REQUIRED_OPTIONS = {
  autoResendUnfulfilledCommands: true,
  autoResubscribe: true,
  commandTimeout: undefined,
  enableAutoPipelining: false,
  enableOfflineQueue: true,
  lazyConnect: false,
  maxRetriesPerRequest: null,
  socketTimeout: undefined,
  stringNumbers: false,
} satisfies RedisOptions;

const retryDelayMs = (tries: number): number => Math.min(tries * 100, 1000);

interface SocketActivity {
  traffic: string;
  silentTicks: number;
  silentTicksLimit: number;
  healthyTicks: number;
}

/** Its connections reconnect for ever. Its owner decides when to give up. */
export class Connections {
  private readonly clients = new Set<Redis>();
  private readonly activities = new WeakMap<Redis, SocketActivity>();
  private isCluster = false;
  private closed = false;

  constructor(
    readonly config: QueueConfig,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Returns the first connection, once Redis has answered on it. */
  async open(): Promise<Redis> {
    const client = this.connect();
    try {
      const { db } = this.config.options();
      // If the database does not exist, ioredis carries on in database 0.
      if (db) await client.select(db);
      if (!this.config.keys.hasHashTag || !/cluster_enabled:1/.test(await client.info('cluster')))
        return client;
      // A Cluster's client needs this, and if it is refused tries again without a word.
      await client.cluster('SLOTS');
    } catch (error) {
      this.disconnect(client);
      throw error;
    }
    this.disconnect(client);
    this.isCluster = true;
    return this.connect();
  }

  /** A Cluster is typed as a `Redis`, whose commands it has. */
  connect(): Redis {
    const { Cluster, Redis } = requirePeer('ioredis');
    const options = { ...this.config.options(), ...REQUIRED_OPTIONS };
    const { host, port, natMap, ...nodeOptions } = options;
    const client = this.isCluster
      ? (new Cluster([{ host, port }], {
          clusterRetryStrategy: retryDelayMs,
          // Certificates are for names.
          dnsLookup: (name, callback) => callback(null, name),
          natMap,
          // If that check fails, as in a failover, ioredis never settles `connect()`. BullMQ awaits
          // it, and would take no more jobs. A command waits out a Cluster that is down anyway.
          enableReadyCheck: false,
          // During a failover the nodes disagree for a while, and send a command to and fro.
          maxRedirections: Infinity,
          retryDelayOnMoved: 50,
          redisOptions: nodeOptions,
        }) as unknown as Redis)
      : new Redis({
          // After a failover, the same address leads to the new master.
          reconnectOnError: (error) => /\bREADONLY\b/.test(messageOf(error)),
          sentinelRetryStrategy: retryDelayMs,
          ...options,
          retryStrategy: retryDelayMs,
        });
    this.clients.add(client.on('error', this.onError));
    if (this.closed) this.disconnect(client);
    return client;
  }

  /** BullMQ keeps no history for us: replies do not go through its events. */
  openQueue(host: string | undefined, connection: Redis): Queue {
    return new (requirePeer('bullmq').Queue)(this.config.keys.queueName(host), {
      connection,
      prefix: this.config.keys.bullPrefix,
      // A queue whose first commands failed would be of no use for ever.
      skipVersionCheck: true,
      skipWaitingForReady: true,
      streams: { events: { maxLen: 0 } },
    }).on('error', ignore);
  }

  /** Removes a host's queue, but for any job in it, which its caller will move. */
  async deleteQueueMetadata(host: string, client: Redis): Promise<void> {
    const names = ['meta', 'id', 'pc', 'events', 'marker', 'stalled', 'stalled-check'];
    await client.del(names.map((name) => this.config.keys.bullKey(host, name)));
  }

  /**
   * Replaces connections that have gone silent. ioredis's `socketTimeout` would take a blocked event
   * loop or a long upload for that, and a job that is sent again may run again.
   */
  replaceSilentConnections(): void {
    for (const client of this.clients) {
      const nodes = client.isCluster ? (client as unknown as Cluster).nodes() : [client];
      for (const node of nodes) this.reconnectIfSilent(node);
    }
  }

  close(): void {
    this.closed = true;
    for (const client of this.clients) this.disconnect(client);
  }

  disconnect(client: Redis): void {
    this.clients.delete(client);
    client.disconnect();
  }

  private reconnectIfSilent(node: Redis): void {
    const { stream, commandQueue } = node;
    const activity = this.activities.get(node) ?? {
      traffic: '',
      silentTicks: 0,
      silentTicksLimit: MIN_SILENT_TICKS,
      healthyTicks: 0,
    };
    this.activities.set(node, activity);
    const traffic = `${stream?.localPort} ${stream?.bytesRead}`;
    const awaitsResponse = stream && !stream.destroyed && commandQueue.length > 0;
    activity.silentTicks =
      awaitsResponse && traffic === activity.traffic ? activity.silentTicks + 1 : 0;
    activity.traffic = traffic;
    if (activity.silentTicks >= activity.silentTicksLimit) {
      activity.silentTicks = 0;
      activity.healthyTicks = 0;
      activity.silentTicksLimit = Math.min(activity.silentTicksLimit * 2, MAX_SILENT_TICKS);
      stream.destroy();
    } else if (activity.silentTicks === 0 && ++activity.healthyTicks >= HEALTHY_TICKS_TO_RESET) {
      activity.silentTicksLimit = MIN_SILENT_TICKS;
    }
  }
}

/** Defines a Lua script on a connection. Its replies are Buffers. */
export function defineScript<Args extends (string | number | Buffer)[], Result = void>(
  client: Redis,
  name: string,
  numberOfKeys: number,
  lua: string,
): (...args: Args) => Promise<Result> {
  client.defineCommand(name, { numberOfKeys, lua });
  return (Reflect.get(client, `${name}Buffer`) as (...args: Args) => Promise<Result>).bind(client);
}

/**
 * Sends the commands of this tick and its microtasks in one write, which otherwise costs more than
 * the rest of a call.
 */
export function batchWrites({ stream }: Redis): void {
  if (!stream || stream.writableCorked > 0) return;
  stream.cork();
  queueMicrotask(() => nextTick(() => stream.uncork()));
}

export async function redisTimeMs(client: Redis): Promise<number> {
  const [seconds, micros] = await client.time();
  return Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
}
