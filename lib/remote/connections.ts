// Opens and monitors the Redis connections of one caller or host. This file also has the timing
// constants and small Redis helpers that both sides use.

import type { Queue } from 'bullmq';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { messageOf } from '../errors';
import { nextTick } from '../timers';
import { checkSocket, requirePeer } from './peers';
import type { QueueConfig } from './queue-config';
import { checkServerVersion } from './server-version';

export const ignore = (): void => {};

/** The period of the timer on which a caller or host does its recurring work. One run is a tick. */
export const TICK_MS = 1000;
/** Callers treat a host as dead when its last heartbeat is older than this. */
export const HOST_HEARTBEAT_TIMEOUT_MS = 8000;
/** How long Redis keeps the data of a caller or host that has died. */
export const RETENTION_MS = 600_000;
/** How many times `deleteQueue` tries, if callers keep deleting the queue's metadata meanwhile. */
const MAX_DELETE_ATTEMPTS = 10;

/** A connection that awaits a response and receives no byte for this many ticks is replaced. */
const MIN_SILENT_TICKS = 4;
/** Each replacement doubles that limit, up to this value, in case the network is only very slow. */
const MAX_SILENT_TICKS = 64;
/** This many non-silent ticks after a replacement, the limit returns to `MIN_SILENT_TICKS`. */
const HEALTHY_TICKS_TO_RESET = 30;

/** These override the user's ioredis options, because BullMQ and our own timeouts rely on them. */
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

/**
 * Defaults for a user with an ACL. ioredis would otherwise send CLIENT SETINFO and CLIENT
 * MAINT_NOTIFICATIONS on each connection. It ignores their refusal, but Redis records each as a
 * violation in ACL LOG. One ACL cannot allow them on every server, because Redis 7.0 refuses a rule
 * for a subcommand that it does not know.
 */
const ACL_USER_OPTIONS = {
  disableClientInfo: true,
  maintNotifications: 'disabled',
} satisfies RedisOptions;

const retryDelayMs = (tries: number): number => Math.min(tries * 100, 1000);

/** The state that `reconnectIfSilent` keeps for one connection between ticks. */
interface SocketActivity {
  /** The socket's local port and count of bytes read, which change on a reconnect or a read. */
  traffic: string;
  silentTicks: number;
  silentTicksLimit: number;
  healthyTicks: number;
}

/**
 * The Redis connections of one caller or host. Each connection reconnects without limit, so the
 * owner must decide when an outage has lasted too long.
 */
export class Connections {
  private readonly clients = new Set<Redis>();
  private readonly activities = new WeakMap<Redis, SocketActivity>();
  private isCluster = false;
  private closed = false;

  constructor(
    readonly config: QueueConfig,
    private readonly onError: (error: unknown) => void,
  ) {}

  /**
   * Opens the first connection, and checks the server's version and the database number. If the
   * prefix has a hash tag, it also finds out whether Redis is a Cluster. Call this before
   * `connect`, which needs to know.
   */
  async open(): Promise<Redis> {
    const client = this.connect();
    try {
      await checkServerVersion(client);
      checkSocket(client);
      const { db } = this.config.options();
      // When its own SELECT fails, ioredis only emits an error and carries on in database 0
      // (ioredis 6.2.0, built/redis/event_handler.js). An explicit SELECT rejects instead.
      if (db) await client.select(db);
      if (!this.config.keys.hasHashTag || !/cluster_enabled:1/.test(await client.info('cluster')))
        return client;
      // ioredis's Cluster client needs CLUSTER SLOTS. If an ACL denies the command, that client
      // retries without reporting the reason, so run the command here to get Redis's error.
      await client.cluster('SLOTS');
    } catch (error) {
      this.disconnect(client);
      throw error;
    }
    this.disconnect(client);
    this.isCluster = true;
    return this.connect();
  }

  /** Opens another connection. A `Cluster` is returned as a `Redis`, whose commands it shares. */
  connect(): Redis {
    const { Cluster, Redis } = requirePeer('ioredis');
    const given = this.config.options();
    const isAclUser = Boolean(given.username) && given.username !== 'default';
    const options = { ...(isAclUser && ACL_USER_OPTIONS), ...given, ...REQUIRED_OPTIONS };
    const { host, port, natMap, ...nodeOptions } = options;
    const client = this.isCluster
      ? (new Cluster([{ host, port }], {
          clusterRetryStrategy: retryDelayMs,
          // Do not resolve host names to addresses, because TLS certificates are issued for names.
          dnsLookup: (name, callback) => callback(null, name),
          natMap,
          // When the ready check fails, as it does during a failover, ioredis never settles
          // `connect()` (ioredis 6.2.0, built/cluster/index.js). BullMQ awaits that promise, and
          // would take no more jobs. The check is not needed: commands are retried while the
          // Cluster is down.
          enableReadyCheck: false,
          // During a failover the nodes disagree for a while about who owns a hash slot, and
          // redirect a command back and forth.
          maxRedirections: Infinity,
          retryDelayOnMoved: 50,
          redisOptions: nodeOptions,
        }) as unknown as Redis)
      : new Redis({
          // READONLY means that a failover has made this server a replica. Reconnecting to the same
          // address reaches the new master.
          reconnectOnError: (error) => /\bREADONLY\b/.test(messageOf(error)),
          sentinelRetryStrategy: retryDelayMs,
          ...options,
          retryStrategy: retryDelayMs,
        });
    this.clients.add(client.on('error', this.onError));
    if (this.closed) this.disconnect(client);
    return client;
  }

  /**
   * Opens the BullMQ queue of `host`, or the shared queue if `host` is undefined. The queue's event
   * stream is kept empty, because replies do not travel through it.
   */
  openQueue(host: string | undefined, connection: Redis): Queue {
    return new (requirePeer('bullmq').Queue)(this.config.keys.queueName(host), {
      connection,
      prefix: this.config.keys.bullPrefix,
      // BullMQ initializes a queue's connection once and keeps the promise (bullmq 6.7.12,
      // classes/redis-connection.js). If these two checks failed during an outage, the queue would
      // stay unusable.
      skipVersionCheck: true,
      skipWaitingForReady: true,
      streams: { events: { maxLen: 0 } },
    }).on('error', ignore);
  }

  /**
   * Deletes BullMQ's bookkeeping keys for a host's own queue. Jobs in the queue stay, because their
   * callers will move them to another host.
   */
  async deleteQueueMetadata(host: string, client: Redis): Promise<void> {
    const names = ['meta', 'id', 'pc', 'events', 'marker', 'stalled', 'stalled-check'];
    await client.del(names.map((name) => this.config.keys.bullKey(host, name)));
  }

  /**
   * Deletes a host's own queue with its jobs. BullMQ first pauses the queue, and notes that in the
   * key `meta`. Each caller that has used the queue may delete that key once, through
   * `deleteQueueMetadata`, and BullMQ then refuses to go on.
   */
  async deleteQueue(host: string, client: Redis): Promise<void> {
    const queue = this.openQueue(host, client);
    try {
      for (let attempt = 1; ; attempt++) {
        try {
          return await queue.obliterate({ force: true });
        } catch (error) {
          const wasResumed = messageOf(error).includes('non-paused');
          if (!wasResumed || attempt === MAX_DELETE_ATTEMPTS) throw error;
        }
      }
    } finally {
      await queue.close();
    }
  }

  /**
   * Reconnects every connection that has stopped responding. The owner calls this on each tick.
   *
   * ioredis's `socketTimeout` is no substitute, because it would also fire after a blocked event
   * loop or during a long upload. A needless reconnect resends the pending commands, and a job that
   * is added twice may run twice.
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
      // ioredis reconnects, and resends the commands that had no response.
      stream.destroy();
    } else if (activity.silentTicks === 0 && ++activity.healthyTicks >= HEALTHY_TICKS_TO_RESET) {
      activity.silentTicksLimit = MIN_SILENT_TICKS;
    }
  }
}

/**
 * Defines a Lua script on a connection, and returns a function that runs it. The function takes the
 * script's KEYS and then its ARGV. Strings in the result arrive as Buffers.
 */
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
 * Corks the socket until the current callback and its microtasks have run, so that their commands
 * leave in one write. A write for each command would cost more than the rest of a call.
 */
export function batchWrites({ stream }: Redis): void {
  if (!stream || stream.writableCorked > 0) return;
  stream.cork();
  queueMicrotask(() => nextTick(() => stream.uncork()));
}

/** Reads Redis's clock, which is the only one that all callers and hosts share. */
export async function redisTimeMs(client: Redis): Promise<number> {
  const [seconds, micros] = await client.time();
  return Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
}
