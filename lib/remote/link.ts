// The connections of one caller or host.

import type { Queue } from 'bullmq';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { codedError, messageOf, propertyOf } from '../errors';
import { nextTick } from '../timers';
import type { Site } from './site';

interface Peers {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}

export function peer<Name extends keyof Peers>(name: Name): Peers[Name] {
  try {
    return require(name) as Peers[Name];
  } catch (cause) {
    if (propertyOf(cause, 'code') !== 'MODULE_NOT_FOUND') throw cause;
    const message = `A farm across machines needs ${name}: npm install bullmq ioredis`;
    throw codedError('ERR_PEER_MISSING', message, { cause });
  }
}

export const ignore = (): void => {};

export const BEAT_MS = 1000;
/** A host not heard of for this long is dead. */
export const SILENCE_MS = 8000;
/** For how long Redis keeps what belongs to a caller or host that is gone. */
export const FORGET_MS = 600_000;

/** A connection that owes an answer, and moves no byte for so many beats, is replaced. */
const MUTE_BEATS = 4;
/** That doubles each time, up to this, in case the link is only very slow. */
const MOST_MUTE_BEATS = 64;
const CALM_BEATS = 30;

/** What BullMQ and our own timing need, whatever the user's options say. */
const FIXED = {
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

const retryDelay = (tries: number): number => Math.min(tries * 100, 1000);

interface Watch {
  traffic: string;
  mute: number;
  limit: number;
  calm: number;
}

/** Its connections reconnect for ever. Its owner decides when to give up. */
export class Link {
  private readonly clients = new Set<Redis>();
  private readonly watches = new WeakMap<Redis, Watch>();
  private isCluster = false;
  private closed = false;

  constructor(
    readonly site: Site,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Returns the first connection, once Redis has answered on it. */
  async open(): Promise<Redis> {
    const client = this.connect();
    try {
      const { db } = this.site.options();
      // If the database does not exist, ioredis carries on in database 0.
      if (db) await client.select(db);
      if (!this.site.hasHashTag || !/cluster_enabled:1/.test(await client.info('cluster')))
        return client;
      // A Cluster's client needs this, and if it is refused tries again without a word.
      await client.cluster('SLOTS');
    } catch (error) {
      this.drop(client);
      throw error;
    }
    this.drop(client);
    this.isCluster = true;
    return this.connect();
  }

  /** A Cluster is typed as a `Redis`, whose commands it has. */
  connect(): Redis {
    const { Cluster, Redis } = peer('ioredis');
    const options = { ...this.site.options(), ...FIXED };
    const { host, port, natMap, ...forNodes } = options;
    const client = this.isCluster
      ? (new Cluster([{ host, port }], {
          clusterRetryStrategy: retryDelay,
          // Certificates are for names.
          dnsLookup: (name, callback) => callback(null, name),
          natMap,
          // If that check fails, as in a failover, ioredis never settles `connect()`. BullMQ awaits
          // it, and would take no more jobs. A command waits out a Cluster that is down anyway.
          enableReadyCheck: false,
          // During a failover the nodes disagree for a while, and send a command to and fro.
          maxRedirections: Infinity,
          retryDelayOnMoved: 50,
          redisOptions: forNodes,
        }) as unknown as Redis)
      : new Redis({
          // After a failover, the same address leads to the new master.
          reconnectOnError: (error) => /\bREADONLY\b/.test(messageOf(error)),
          sentinelRetryStrategy: retryDelay,
          ...options,
          retryStrategy: retryDelay,
        });
    this.clients.add(client.on('error', this.onError));
    if (this.closed) this.drop(client);
    return client;
  }

  /** BullMQ keeps no history for us: replies do not go through its events. */
  openQueue(host: string | undefined, connection: Redis): Queue {
    return new (peer('bullmq').Queue)(this.site.queueOf(host), {
      connection,
      prefix: this.site.bullPrefix,
      // A queue whose first commands failed would be of no use for ever.
      skipVersionCheck: true,
      skipWaitingForReady: true,
      streams: { events: { maxLen: 0 } },
    }).on('error', ignore);
  }

  /** Removes a host's queue, but for any job in it, which its caller will move. */
  async tidyQueue(host: string, client: Redis): Promise<void> {
    const names = ['meta', 'id', 'pc', 'events', 'marker', 'stalled', 'stalled-check'];
    await client.del(names.map((name) => this.site.bullKey(host, name)));
  }

  /**
   * Replaces connections that have gone silent. ioredis's `socketTimeout` would take a blocked event
   * loop or a long upload for that, and a job that is sent again may run again.
   */
  beat(): void {
    for (const client of this.clients) {
      const nodes = client.isCluster ? (client as unknown as Cluster).nodes() : [client];
      for (const node of nodes) this.watch(node);
    }
  }

  close(): void {
    this.closed = true;
    for (const client of this.clients) this.drop(client);
  }

  drop(client: Redis): void {
    this.clients.delete(client);
    client.disconnect();
  }

  private watch(node: Redis): void {
    const { stream, commandQueue } = node;
    const watch = this.watches.get(node) ?? { traffic: '', mute: 0, limit: MUTE_BEATS, calm: 0 };
    this.watches.set(node, watch);
    const traffic = `${stream?.localPort} ${stream?.bytesRead}`;
    const owes = stream && !stream.destroyed && commandQueue.length > 0;
    watch.mute = owes && traffic === watch.traffic ? watch.mute + 1 : 0;
    watch.traffic = traffic;
    if (watch.mute >= watch.limit) {
      Object.assign(watch, { mute: 0, calm: 0, limit: Math.min(watch.limit * 2, MOST_MUTE_BEATS) });
      stream.destroy();
    } else if (watch.mute === 0 && ++watch.calm >= CALM_BEATS) {
      watch.limit = MUTE_BEATS;
    }
  }
}

/** Defines a Lua script on a connection. Its replies are Buffers. */
export function script<Args extends (string | number | Buffer)[], Result = void>(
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

export async function redisNow(client: Redis): Promise<number> {
  const [seconds, micros] = await client.time();
  return Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
}
