// Redis, BullMQ and the names that a farm has there.

import { isIP } from 'node:net';
import querystring = require('node:querystring');
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type CodedError, codedError, messageOf, propertyOf } from '../errors';
import { invalid } from '../validate';
import { nextTick } from '../timers';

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

/** One queue on one Redis. */
export class Site {
  /** With no user or password. */
  readonly address: string;
  readonly #url: URL;

  constructor(
    redis: string,
    readonly queue: string,
  ) {
    // The value is not shown, because it may hold a password.
    if (typeof redis !== 'string' || !/^rediss?:\/\/./.test(redis) || !URL.canParse(redis)) {
      const message =
        'redis must be a URL such as redis://host:6379 or rediss://user:password@host';
      throw codedError('ERR_INVALID_OPTION', message, undefined, TypeError);
    }
    if (typeof queue !== 'string' || !/^[\w.-]+$/.test(queue)) {
      throw invalid('ERR_INVALID_OPTION', 'queue', 'a name of letters, digits, _, . and -', queue);
    }
    this.#url = new URL(redis);
    this.address = `${this.#url.protocol}//${this.#url.host}`;
  }

  /** It reconnects for ever. Its owner decides when to give up. */
  connect(onError: (error: CodedError & { fatal: boolean }) => void): Redis {
    const { protocol, hostname, href } = this.#url;
    const named = protocol === 'rediss:' && !isIP(hostname) && !hostname.startsWith('[');
    const client = new (peer('ioredis').Redis)(href, {
      maxRetriesPerRequest: null,
      retryStrategy: (tries) => Math.min(tries * 100, 1000),
      ...(named && { tls: { servername: hostname } }),
    });
    return client.on('error', (error) => onError(this.describe(error)));
  }

  /** Never with a `cause`: ioredis's errors hold the command that failed, which may be AUTH. */
  describe(error: unknown): CodedError & { fatal: boolean } {
    const secrets = [this.#url.password, this.#url.searchParams.get('password')].filter(Boolean);
    const reason = secrets
      .flatMap((secret) => [secret!, querystring.unescape(secret!)])
      .reduce(
        (text, secret) => text.replaceAll(secret, '***'),
        messageOf(error) || String(propertyOf(error, 'code')),
      );
    const described = codedError('ERR_REDIS', `Cannot use Redis at ${this.address}: ${reason}`);
    return Object.assign(described, { fatal: /WRONGPASS|NOAUTH|NOPERM/.test(messageOf(error)) });
  }

  /** The BullMQ queue for calls whose key is bound to this host, or for all others. */
  queueOf(host: string | undefined): string {
    return host === undefined ? this.queue : `${this.queue}@${host}`;
  }

  /** Opens `queueOf(host)`. BullMQ keeps no history for us: replies do not go through its events. */
  openQueue(host: string | undefined, connection: Redis): Queue {
    const options = { connection, streams: { events: { maxLen: 0 } } };
    return new (peer('bullmq').Queue)(this.queueOf(host), options).on('error', ignore);
  }

  /** A list. */
  repliesTo(caller: string): string {
    return `soft-assert:${this.queue}:replies:${caller}`;
  }

  /** A sorted set of hosts, by when each was last heard of on Redis's own clock. */
  get hosts(): string {
    return `soft-assert:${this.queue}:hosts`;
  }

  /** A channel for the ids of aborted jobs. */
  get aborts(): string {
    return `soft-assert:${this.queue}:aborts`;
  }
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

export const BEAT_MS = 1000;
/** A host not heard of for this long is dead. */
export const SILENCE_MS = 8000;

export async function redisNow(client: Redis): Promise<number> {
  const [seconds, micros] = await client.time();
  return Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
}
