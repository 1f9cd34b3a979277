// Finds the options that nothing would read, such as a misspelt one. They get a warning and not an
// error, because a program that passes one has always run.

import type { RedisOptions } from 'ioredis';
import { withoutPasswords } from '../validate';

/** The options of ioredis 6.2.0, which has no list of them at run time. */
const IOREDIS_OPTIONS = [
  'autoPipeliningIgnoredCommands',
  'autoResendUnfulfilledCommands',
  'autoResubscribe',
  'blockingTimeout',
  'blockingTimeoutGrace',
  'clientInfoTag',
  'commandQueue',
  'commandTimeout',
  'connectionName',
  'Connector',
  'connectTimeout',
  'db',
  'disableClientInfo',
  'disconnectTimeout',
  'enableAutoPipelining',
  'enableOfflineQueue',
  'enableReadyCheck',
  'enableTLSForSentinelMode',
  'failoverDetector',
  'family',
  'himportFieldsets',
  'host',
  'keepAlive',
  'keyPrefix',
  'lazyConnect',
  'maintEndpointType',
  'maintNotifications',
  'maintRelaxedCommandTimeout',
  'maintRelaxedSocketTimeout',
  'maxLoadingRetryTime',
  'maxRetriesPerRequest',
  'monitor',
  'name',
  'natMap',
  'noDelay',
  'offlineQueue',
  'password',
  'path',
  'port',
  'preferredSlaves',
  'protocol',
  'readOnly',
  'reconnectOnError',
  'replyMapping',
  'retryStrategy',
  'role',
  'scripts',
  'sentinelCommandTimeout',
  'sentinelMaxConnections',
  'sentinelPassword',
  'sentinelReconnectStrategy',
  'sentinelRetryStrategy',
  'sentinels',
  'sentinelTLS',
  'sentinelUsername',
  'showFriendlyErrorStack',
  'socketTimeout',
  'stringNumbers',
  'tls',
  'updateSentinels',
  'username',
] satisfies (keyof RedisOptions)[];
/** BullMQ reads one more from the options of a connection. */
const REDIS_OPTIONS = [...IOREDIS_OPTIONS, 'skipVersionCheck'];

function unknownNames(options: object, known: readonly string[]): string[] {
  return Object.entries(options)
    .filter(([name, value]) => value !== undefined && !known.includes(name))
    .map(([name]) => JSON.stringify(withoutPasswords(name)));
}

/** Returns a warning for each property that `bullmqPool` does not have as an option. */
export function poolOptionWarnings(options: object, known: string[]): string[] {
  return unknownNames(options, known).map(
    (name) => `bullmqPool has no option ${name}, and ignores it. It has ${known.join(', ')}`,
  );
}

/**
 * Returns a warning for each property that ioredis does not have as an option. With `url` or `Host`
 * for example, ioredis would connect to localhost.
 *
 * @param source Names the options in the warning.
 */
export function redisOptionWarnings(options: object, source: string): string[] {
  return unknownNames(options, REDIS_OPTIONS).map(
    (name) =>
      `${source} has ${name}, which is not a known option of ioredis. The usual ones are host, port, username, password, db, tls, sentinels and name`,
  );
}
