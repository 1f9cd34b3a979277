// Redis checks a command only when it is run, and BullMQ runs some only after a crash. So a host
// runs each once, on keys of its own, before it says that it is serving.

import type { Redis } from 'ioredis';
import type { RedisKeys } from '../redis-keys';

/** `$` stands for the key. Each line leaves nothing, or is followed by DEL. */
const COMMANDS = `SET $ 1 PX 60000, GET $, INCR $, EXISTS $, PEXPIRE $ 60000, PTTL $, DEL $,
  HSET $ a 1, HMSET $ a 1, HINCRBY $ a 1, HEXISTS $ a, HGET $ a, HMGET $ a, HGETALL $, DEL $,
  RPUSH $ a, LPUSH $ a, RPOPLPUSH $ $, LLEN $, LRANGE $ 0 0, LTRIM $ 0 0, LREM $ 1 a,
  SADD $ a, SCARD $, SMEMBERS $, SREM $ a,
  ZADD $ 0 a 0 b, ZCARD $, ZSCORE $ a, ZRANGE $ 0 0, ZRANGEBYSCORE $ 0 0, ZREVRANGEBYSCORE $ 0 0,
  ZREMRANGEBYSCORE $ 1 1, ZPOPMIN $, BZPOPMIN $ 0.01, ZREM $ a,
  XADD $ * a 1, XTRIM $ MAXLEN 0`;

/** The name in Redis of the scratch keys on which the preflight runs its commands. */
const PREFLIGHT_KEY = 'proof';

const TOUCH_KEYS = `for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, 60000) end`;

/** Rejects with the first thing that Redis refuses. */
export async function runPreflight(keys: RedisKeys, client: Redis, host: string): Promise<void> {
  const key = keys.bullKey(undefined, `${PREFLIGHT_KEY}-${host}`);
  const touched = [
    key,
    keys.bullKey(host, PREFLIGHT_KEY),
    keys.replies(host),
    keys.callerHeartbeat(host),
    keys.chunks(host),
  ];
  // Together, as on a Cluster they must be in one slot.
  await client.eval(TOUCH_KEYS, touched.length, ...touched);
  const run = (command: string): Promise<unknown> => {
    const [name, ...args] = command.replaceAll('$', key).split(' ');
    return client.call(name!, args);
  };
  const outcomes = await Promise.allSettled([
    ...[...COMMANDS.split(/,\s+/), 'DEL $'].map(run),
    client.evalsha('0'.repeat(40), 1, key).catch((error: Error) => {
      if (!error.message.startsWith('NOSCRIPT')) throw error;
    }),
  ]);
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
