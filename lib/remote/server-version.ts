// Refuses a server that is too old for a farm across machines.

import type { Redis } from 'ioredis';
import { isRefusal, UnsupportedServerError } from './queue-config';
import { isOlder } from './versions';

/** Callers wait for replies with BLMOVE, which came with this version. */
const OLDEST_REDIS = '6.2';

/**
 * Valkey and other compatible servers give the version of Redis that they match. A server that
 * gives none, or refuses INFO, is accepted: if it lacks a command, its own error names that.
 */
export async function checkServerVersion(client: Redis): Promise<void> {
  const info = await client.info('server').catch((error: unknown) => {
    if (isRefusal(error)) return '';
    throw error;
  });
  const version = /^redis_version:(\S+)/m.exec(info)?.[1];
  if (version === undefined || !isOlder(version, OLDEST_REDIS)) return;
  throw new UnsupportedServerError(
    `it is Redis ${version}, and a farm across machines needs Redis ${OLDEST_REDIS} or later, or Valkey`,
  );
}
