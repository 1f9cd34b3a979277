/**
 * The fields that callers read from BullMQ's hash for a job. BullMQ increments `ats` whenever the
 * job is taken (bullmq 6.7.12, commands/includes/prepareJobForProcessing.lua). It does not document
 * them, so a host checks them as it starts (see ./host/bullmq-probe.ts).
 */
export const JOB_FIELDS = ['name', 'ats', 'failedReason'] as const;

/**
 * The names of one queue's Redis keys, channel and BullMQ queues. Callers and hosts of different
 * releases find each other through these names, so none of them may change.
 *
 * A `host` or `caller` parameter is the id of one. Where `host` may be undefined, undefined selects
 * the shared queue.
 */
export class RedisKeys {
  /** The prefix of the keys that BullMQ manages. */
  readonly bullPrefix: string;
  /** The prefix of the keys that this package manages, and of its channel. */
  private readonly ownPrefix: string;

  constructor(
    private readonly queue: string,
    prefix: string | undefined,
  ) {
    this.bullPrefix = prefix ?? 'bull';
    this.ownPrefix = `${prefix ?? 'soft-assert'}:${queue}`;
  }

  /** Whether a hash tag puts all keys in one hash slot, as a Redis Cluster requires of scripts. */
  get hasHashTag(): boolean {
    return this.bullPrefix.includes('{');
  }

  /**
   * The name of a BullMQ queue. Every host reads the shared queue. Each host also reads a queue of
   * its own, which holds the calls whose worker key is bound to that host.
   */
  queueName(host: string | undefined): string {
    return host === undefined ? this.queue : `${this.queue}@${host}`;
  }

  /** One of BullMQ's keys for `queueName(host)`. The key of a job has the job's id as `name`. */
  bullKey(host: string | undefined, name: string): string {
    return `${this.bullPrefix}:${this.queueName(host)}:${name}`;
  }

  /** The list to which hosts append their replies to a caller. */
  replies(caller: string): string {
    return `${this.ownPrefix}:replies:${caller}`;
  }

  /** The list that holds the batch of replies that the caller is reading. */
  replyBatch(caller: string): string {
    return `${this.replies(caller)}:taken`;
  }

  /**
   * A caller's heartbeat, stored under the name `pulse`. The key holds the number of the caller's
   * latest batch of replies, and expires when the caller stops reading.
   */
  callerHeartbeat(caller: string): string {
    return `${this.replies(caller)}:pulse`;
  }

  /** The hash that holds the chunks of one large message by index, stored under `parcels`. */
  chunks(messageName: string): string {
    return `${this.ownPrefix}:parcels:${messageName}`;
  }

  /** A sorted set of host ids. The score is the host's last heartbeat, in ms on Redis's clock. */
  get hostHeartbeats(): string {
    return `${this.ownPrefix}:hosts`;
  }

  /** The pub/sub channel on which callers publish the ids of the running jobs to abort. */
  get abortChannel(): string {
    return `${this.ownPrefix}:aborts`;
  }
}
