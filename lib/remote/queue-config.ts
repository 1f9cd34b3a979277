// Validates the options that locate a queue (`redis`, `queue` and `prefix`), and turns Redis's
// errors into messages that show no password. Callers and hosts both use this file.

import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { type CodedError, codedError, messageOf, propertyOf } from '../errors';
import { invalid } from '../validate';
import { isPeerError } from './peers';
import { RedisKeys } from './redis-keys';

/** The error does not quote the option's value, because the value may hold a password. */
function invalidRedisOption(message: string): CodedError {
  return codedError('ERR_INVALID_OPTION', `redis ${message}`, undefined, TypeError);
}

function parseUrl(text: string): RedisOptions {
  const url = /^rediss?:\/\/./.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  const advice = 'In a password, write % as %25, / as %2F, ? as %3F and # as %23';
  // An unescaped /, ? or # in a password makes the rest of the password parse as a path, a query or
  // a fragment. This line detects the query, and the condition below detects the other two.
  const hasUnescapedPassword =
    !url?.password && !url?.searchParams.has('password') && url?.search.includes('@');
  if (!url?.hostname || !/^(\/\d*)?$/.test(url.pathname) || url.hash || hasUnescapedPassword) {
    throw invalidRedisOption(
      `must be a URL such as redis://host:6379 or rediss://user:password@host/0. ${advice}`,
    );
  }
  const { family, db, ...query } = Object.fromEntries(url.searchParams);
  const host = url.hostname.replace(/^\[|]$/g, '');
  try {
    const [username, password] = [url.username, url.password].map(decodeURIComponent);
    return {
      ...query,
      host,
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1) || db || 0),
      ...(family && { family: Number(family) }),
      ...((username || password) && { username, password }),
      ...(url.protocol === 'rediss:' && { tls: isIP(host) ? {} : { servername: host } }),
    };
  } catch {
    throw invalidRedisOption(`has a % that starts no escape. ${advice}`);
  }
}

/**
 * Converts the `redis` option, a URL or an object, to ioredis options.
 *
 * @param overrides Options that take precedence over those from `redis`.
 */
export function redisOptions(redis: unknown, overrides: RedisOptions = {}): RedisOptions {
  const isObject = typeof redis === 'object' && redis !== null && !Array.isArray(redis);
  // An object with `sendCommand` is a Redis client, given by mistake in place of its options.
  if (typeof redis !== 'string' && (!isObject || 'sendCommand' in redis || redis instanceof URL)) {
    throw invalidRedisOption('must be a URL as a string, or an object of options for ioredis');
  }
  const base = typeof redis === 'string' ? parseUrl(redis) : (redis as RedisOptions);
  const options = { ...base, ...overrides };
  if (base.tls && overrides.tls) options.tls = Object.assign({}, base.tls, overrides.tls);
  if (options.keyPrefix) throw invalidRedisOption('cannot have a keyPrefix. Use the prefix option');
  return options;
}

function addressOf({ sentinels, name, path, tls, host, port }: RedisOptions): string {
  if (sentinels)
    return `the master "${name}" of ${sentinels.map((sentinel) => `${sentinel.host}:${sentinel.port}`).join(', ')}`;
  const hostname = host && isIP(host) === 6 ? `[${host}]` : (host ?? 'localhost');
  return path ?? `${tls ? 'rediss' : 'redis'}://${hostname}:${port ?? 6379}`;
}

/** Says why a server that answers cannot be used. `QueueConfig.toError` adds its address. */
export class UnsupportedServerError extends Error {}

/**
 * Whether `error` is a refusal: an error that waiting will not cure, such as a wrong password, a
 * denied command or a server or package that is too old. Network errors and transient replies are
 * not refusals.
 */
export function isRefusal(error: unknown): boolean {
  if (error instanceof UnsupportedServerError || isPeerError(error)) return true;
  const transient = /^(LOADING|BUSY|CLUSTERDOWN|TRYAGAIN|MASTERDOWN|UNBLOCKED)\b/;
  return propertyOf(error, 'name') === 'ReplyError' && !transient.test(messageOf(error));
}

/** The validated location of one queue: how to reach its Redis, and the names of its keys. */
export class QueueConfig {
  /** The address of Redis for use in messages. It has no user name or password. */
  readonly address: string;
  readonly keys: RedisKeys;
  readonly #options: RedisOptions;

  constructor(
    redis: unknown,
    readonly queue: string,
    prefix?: string,
  ) {
    this.#options = redisOptions(redis);
    const check = (name: string, value: unknown, allowed: string, pattern: RegExp): void => {
      if (typeof value === 'string' && pattern.test(value)) return;
      // An object is not shown, because it may be misplaced Redis options that hold a password.
      const shown = typeof value === 'object' && value ? typeof value : value;
      throw invalid('ERR_INVALID_OPTION', name, allowed, shown);
    };
    check('queue', queue, 'a name of letters, digits, _, . and -', /^[\w.-]+$/);
    check(
      'prefix',
      // The prefix is optional, so any valid text stands in for a missing one.
      prefix ?? 'none',
      'letters, digits, _, ., :, - and a {hash-tag}',
      /^[\w.:-]*(\{[\w.:-]+\}[\w.:-]*|[\w.:-])$/,
    );
    this.address = addressOf(this.#options);
    this.keys = new RedisKeys(queue, prefix);
  }

  /** This is a method over a private field, so that `util.inspect` shows no password. */
  options(): RedisOptions {
    return this.#options;
  }

  /**
   * Wraps an error or a reason as ERR_REDIS, with passwords masked. The result has no `cause`,
   * because ioredis's errors hold the command that failed, which may be AUTH with its password.
   * An error about BullMQ or ioredis is returned as it is, because Redis is not at fault.
   */
  toError(error: unknown): CodedError {
    if (isPeerError(error)) return error;
    const { password, sentinelPassword } = this.#options;
    const original = messageOf(error) || String(propertyOf(error, 'code'));
    const reason = [password, sentinelPassword]
      .filter((secret) => typeof secret === 'string' && secret !== '')
      .reduce<string>((text, secret) => text.replaceAll(secret as string, '***'), original);
    const advice = /^(MOVED|CROSSSLOT)\b/.test(original)
      ? '. On a Cluster, give hosts and callers a prefix with a hash tag, such as {build}'
      : '';
    return codedError('ERR_REDIS', `Cannot use Redis at ${this.address}: ${reason}${advice}`);
  }
}
