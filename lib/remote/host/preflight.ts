// Checks that Redis will allow what a host needs, before the host announces itself. Redis applies
// an ACL only when a command runs, and BullMQ runs some commands only after a crash. So the
// preflight runs each command once, on scratch keys.

import type { Redis } from 'ioredis';
import type { RedisKeys } from '../redis-keys';

/**
 * The commands that a host uses, itself or through BullMQ's scripts. `$` stands for the scratch
 * key. The commands for each data type leave the key deleted, so that the next type can use it.
 * The stream, which comes last, is deleted by `runPreflight`.
 *
 * HDEL is left out on purpose. BullMQ runs it only once a job has been marked as failed, so a user
 * that lacks it gets a logged error and loses nothing.
 */
const COMMANDS = `SET $ 1 PX 60000, GET $, INCR $, EXISTS $, PEXPIRE $ 60000, PTTL $, DEL $,
  HSET $ a 1, HMSET $ a 1, HINCRBY $ a 1, HEXISTS $ a, HGET $ a, HMGET $ a, HGETALL $, DEL $,
  RPUSH $ a, LPUSH $ a, RPOPLPUSH $ $, LLEN $, LRANGE $ 0 0, LTRIM $ 0 0, LREM $ 1 a,
  SADD $ a, SCARD $, SMEMBERS $, SREM $ a,
  ZADD $ 0 a 0 b, ZCARD $, ZSCORE $ a, ZRANGE $ 0 0, ZRANGEBYSCORE $ 0 0, ZREVRANGEBYSCORE $ 0 0,
  ZREMRANGEBYSCORE $ 1 1, ZPOPMIN $, BZPOPMIN $ 0.01, ZREM $ a,
  XADD $ * a 1, XTRIM $ MAXLEN 0`;

/** The name in Redis of the scratch keys on which the preflight runs its commands. */
const PREFLIGHT_KEY = 'proof';

/** Writes to each key, to check that the ACL covers it. The keys need not exist. */
const TOUCH_KEYS = `for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, 60000) end`;

/** Rejects with the error of the first key or command that Redis refuses. */
export async function runPreflight(keys: RedisKeys, client: Redis, host: string): Promise<void> {
  const key = keys.bullKey(undefined, `${PREFLIGHT_KEY}-${host}`);
  // These are samples of each kind of key. The host's id stands in for a caller's or a message's.
  const touched = [
    key,
    keys.bullKey(host, PREFLIGHT_KEY),
    keys.replies(host),
    keys.callerHeartbeat(host),
    keys.chunks(host),
  ];
  // One script names all the keys, which also checks that a Cluster keeps them in one hash slot.
  await client.eval(TOUCH_KEYS, touched.length, ...touched);
  const run = (command: string): Promise<unknown> => {
    const [name, ...args] = command.replaceAll('$', key).split(' ');
    // ioredis 5.2.5 finds a command's key only by its lower-case name. Without the key, a Cluster
    // redirects the commands, and they may run out of order.
    return client.call(name!.toLowerCase(), args);
  };
  const outcomes = await Promise.allSettled([
    ...[...COMMANDS.split(/,\s+/), 'DEL $'].map(run),
    // No script has this hash, so NOSCRIPT shows that EVALSHA itself is allowed.
    client.evalsha('0'.repeat(40), 1, key).catch((error: Error) => {
      if (!error.message.startsWith('NOSCRIPT')) throw error;
    }),
  ]);
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
