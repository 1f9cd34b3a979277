import type { Redis } from 'ioredis';
import { messageOf } from '../../errors';
import { after } from '../../timers';
import { batchWrites, TICK_MS, type Connections, defineScript } from '../connections';

/** Hosts treat a caller that has not read for this long as dead, and decline its jobs. */
const HEARTBEAT_TTL_MS = 15_000;
const RETRY_MS = 100;
/**
 * To BLMOVE, a timeout of 0 would mean no timeout. So would 0.001 before Redis 7.0.8, which rounds
 * it down to 0 ms (bullmq 6.7.12 avoids it too: `canBlockFor1Ms` in classes/redis-connection.js).
 */
const SHORTEST_WAIT_SECONDS = 0.002;

/**
 * Moves all waiting replies to the batch list, as batch number ARGV[1], and returns them. The
 * heartbeat key records that number. A batch stays in Redis until the next one is requested, so a
 * request that is resent after a reconnect returns the same replies, and none is lost.
 *
 * DEL must be the first write. At `maxmemory`, Redis refuses a script's writes that need memory,
 * unless the script has already written something.
 */
const TAKE_BATCH = `local replies, taken, heartbeat = unpack(KEYS)
local batch, last = tonumber(ARGV[1]), tonumber(redis.call('GET', heartbeat) or 0)
if batch < last then return {} end
if batch > last then
  redis.call('DEL', taken)
  redis.call('SET', heartbeat, batch, 'PX', ${HEARTBEAT_TTL_MS})
  if redis.call('EXISTS', replies) == 1 then redis.call('RENAME', replies, taken) end
end
return redis.call('LRANGE', taken, 0, -1)`;

/**
 * Reads one caller's replies in a loop, on a connection of its own because the reads block. Each
 * read also renews the caller's heartbeat.
 */
export class ReplyReader {
  /** The error of the last read, or undefined if that read succeeded. */
  lastError: unknown;
  readonly keys: [replies: string, replyBatch: string, heartbeat: string];
  private readonly client: Redis;
  private readonly takeBatch: (
    replies: string,
    replyBatch: string,
    heartbeat: string,
    batchNumber: number,
  ) => Promise<Buffer[]>;
  /** The number of the batch that is being read. */
  private batchNumber = 1;
  private waiters: { batchNumber: number; resolve(): void }[] = [];
  private closed = false;

  constructor(
    private readonly connections: Connections,
    caller: string,
    private readonly onReply: (bytes: Buffer) => void,
  ) {
    const { keys } = connections.config;
    this.keys = [keys.replies(caller), keys.replyBatch(caller), keys.callerHeartbeat(caller)];
    this.client = connections.connect();
    this.takeBatch = defineScript(this.client, 'takeReplies', 3, TAKE_BATCH);
  }

  /** Starts the loop, and resolves once the heartbeat exists. If it rejects, no loop runs. */
  async start(): Promise<void> {
    await this.readBatch(SHORTEST_WAIT_SECONDS);
    void this.readUntilClosed();
  }

  /** Resolves when every reply that is in Redis now has been passed to `onReply`. */
  waitForStoredReplies(): Promise<void> {
    // The current batch may have been taken already, so only the next is sure to include them all.
    return new Promise((resolve) =>
      this.waiters.push({ batchNumber: this.batchNumber + 1, resolve }),
    );
  }

  close(): void {
    this.closed = true;
    this.connections.disconnect(this.client);
  }

  private async readUntilClosed(): Promise<void> {
    while (!this.closed) {
      try {
        await this.readBatch(TICK_MS / 1000);
        this.lastError = undefined;
      } catch (error) {
        this.lastError = error;
        await waitBeforeRetry();
      }
    }
  }

  private async readBatch(timeoutSeconds: number): Promise<void> {
    const [replies] = this.keys;
    batchWrites(this.client);
    // BLMOVE from the head of the list to its head blocks until there is a reply, and changes
    // nothing. The script is pipelined behind it, so waiting and taking cost one round trip.
    const [waited, taken] = await Promise.allSettled([
      this.client.blmoveBuffer(replies, replies, 'LEFT', 'LEFT', timeoutSeconds),
      this.takeBatch(...this.keys, this.batchNumber),
    ]);
    if (taken.status === 'rejected') throw taken.reason;
    for (const bytes of taken.value) this.onReply(bytes);
    while (this.waiters[0] && this.waiters[0].batchNumber <= this.batchNumber)
      this.waiters.shift()!.resolve();
    this.batchNumber++;
    if (waited.status === 'fulfilled') return;
    // At `maxmemory` Redis refuses BLMOVE. Reading replies is what frees memory, so fall back to
    // polling.
    if (!messageOf(waited.reason).startsWith('OOM')) throw waited.reason;
    await waitBeforeRetry();
  }
}

function waitBeforeRetry(): Promise<void> {
  return new Promise((resolve) => after(RETRY_MS, resolve, { ref: false }));
}
