// Passes one job through the installed BullMQ before a host announces itself. Hosts and callers
// read parts of a job that no class shows, or that BullMQ does not document. If a version changed
// one of them, calls would hang, run again, or fail for a reason that looks like Redis's.

import type { Job, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { type Connections, ignore } from '../connections';
import { DEFAULT_PRIORITY } from '../format';
import { CHANGED_JOB_HASH, changedPeerError, requirePeer } from '../peers';
import { JOB_FIELDS } from '../redis-keys';

/** The name and id of the job, and the text that stands in for the reason of a failure. */
const PROBE = 'probe';

interface Delivered {
  job: Job;
  token: string | undefined;
  /** Whether the job's signal was aborted by `cancelJob`. */
  wasAborted: boolean;
  /** The values of `JOB_FIELDS` while the job was running. */
  stored: (string | null)[];
}

/** Returns the first thing that differs from what we rely on, or undefined if nothing does. */
function findDifference({ job, token, wasAborted, stored }: Delivered): string | undefined {
  const [name, starts] = stored;
  if (name !== PROBE) return CHANGED_JOB_HASH;
  if (starts !== '1') return "does not count a job's starts in the field ats";
  if (job.failedReason !== PROBE) return "does not keep a job's error in the field failedReason";
  if (typeof job.stalledCounter !== 'number') return 'has no Job.stalledCounter';
  if (job.priority !== DEFAULT_PRIORITY) return 'has no Job.priority';
  if (typeof token !== 'string') return 'gives a processor no token';
  if (!wasAborted) return 'gives a processor no signal that cancelJob aborts';
  return undefined;
}

/** Takes one job from the host's own queue, and resolves once BullMQ has finished that job. */
async function takeJob(connections: Connections, client: Redis, host: string): Promise<Delivered> {
  const { keys } = connections.config;
  let consumer: Worker | undefined;
  try {
    return await new Promise<Delivered>((resolve, reject) => {
      const examine = async (job: Job, token?: string, signal?: AbortSignal): Promise<void> => {
        consumer!.cancelJob(PROBE);
        const stored = await client.hmget(keys.bullKey(host, PROBE), ...JOB_FIELDS);
        resolve({ job, token, wasAborted: signal?.aborted === true, stored });
      };
      consumer = new (requirePeer('bullmq').Worker)(
        keys.queueName(host),
        (job, token, signal) => examine(job, token, signal).catch(reject),
        // The version check would repeat the other consumers' warning about eviction.
        {
          connection: client,
          prefix: keys.bullPrefix,
          skipStalledCheck: true,
          skipVersionCheck: true,
        },
      )
        .on('error', reject)
        .on('drained', () => reject(changedPeerError('bullmq', 'does not deliver a waiting job')));
    });
  } finally {
    await consumer?.close();
  }
}

/**
 * Rejects with ERR_PEER_UNSUPPORTED if BullMQ differs, or with Redis's error. No caller may know of
 * `host` yet, because the job goes through the host's own queue.
 */
export async function probeBullmq(
  connections: Connections,
  client: Redis,
  host: string,
): Promise<void> {
  const queue = connections.openQueue(host, client);
  const key = connections.config.keys.bullKey(host, PROBE);
  try {
    const options = { jobId: PROBE, priority: DEFAULT_PRIORITY, removeOnComplete: true };
    await queue.add(PROBE, {}, options);
    // Reading this field back shows BullMQ's name for it. Failing the job would show the same, but
    // needs HDEL, which a host may lack (see ./preflight.ts).
    await client.hset(key, 'failedReason', PROBE);
    const difference = findDifference(await takeJob(connections, client, host));
    if (difference) throw changedPeerError('bullmq', difference);
  } finally {
    // Nobody else would delete these keys, because the host has no heartbeat yet.
    await Promise.all([client.del(key), connections.deleteQueueMetadata(host, client)]).catch(
      ignore,
    );
    await queue.close();
  }
}
