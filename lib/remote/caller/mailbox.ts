import type { Redis } from 'ioredis';
import { messageOf } from '../../errors';
import { after } from '../../timers';
import { batchWrites, BEAT_MS, type Link, script } from '../link';

/** A caller that has not read for this long is taken for dead, and hosts decline its jobs. */
const PULSE_MS = 15_000;
const RETRY_MS = 100;

/**
 * Moves the replies aside as batch number ARGV[1], and returns them. They stay until the next batch
 * is asked for, so an answer that a connection lost can be asked for again. Deleting comes first:
 * once a script has written, Redis lets it finish even at `maxmemory`.
 */
const TAKE = `local replies, taken, pulse = unpack(KEYS)
local batch, last = tonumber(ARGV[1]), tonumber(redis.call('GET', pulse) or 0)
if batch < last then return {} end
if batch > last then
  redis.call('DEL', taken)
  redis.call('SET', pulse, batch, 'PX', ${PULSE_MS})
  if redis.call('EXISTS', replies) == 1 then redis.call('RENAME', replies, taken) end
end
return redis.call('LRANGE', taken, 0, -1)`;

/** Reads one caller's replies, and so keeps up its pulse. */
export class Mailbox {
  /** Why the last read failed, if it did. */
  failure: unknown;
  readonly keys: [replies: string, taken: string, pulse: string];
  private readonly client: Redis;
  private readonly take: (...args: [string, string, string, number]) => Promise<Buffer[]>;
  private batch = 1;
  private waiters: { batch: number; resolve(): void }[] = [];
  private closed = false;

  constructor(
    private readonly link: Link,
    caller: string,
    private readonly onReply: (bytes: Buffer) => void,
  ) {
    const { site } = link;
    this.keys = [site.repliesTo(caller), site.takenBy(caller), site.pulseOf(caller)];
    this.client = link.connect();
    this.take = script(this.client, 'takeReplies', 3, TAKE);
  }

  /** Resolves once there is a pulse. If it rejects, it may be called again. */
  async start(): Promise<void> {
    await this.read(0.001);
    void this.listen();
  }

  /** Resolves when every reply that is in Redis now has been handed over. */
  caughtUp(): Promise<void> {
    return new Promise((resolve) => this.waiters.push({ batch: this.batch + 1, resolve }));
  }

  close(): void {
    this.closed = true;
    this.link.drop(this.client);
  }

  private async listen(): Promise<void> {
    while (!this.closed) {
      try {
        await this.read(BEAT_MS / 1000);
        this.failure = undefined;
      } catch (error) {
        this.failure = error;
        await pause();
      }
    }
  }

  private async read(seconds: number): Promise<void> {
    const [replies] = this.keys;
    batchWrites(this.client);
    // Moving the first to the front waits for a reply and takes none. Both need one round trip.
    const [waited, taken] = await Promise.allSettled([
      this.client.blmoveBuffer(replies, replies, 'LEFT', 'LEFT', seconds),
      this.take(...this.keys, this.batch),
    ]);
    if (taken.status === 'rejected') throw taken.reason;
    for (const bytes of taken.value) this.onReply(bytes);
    while (this.waiters[0] && this.waiters[0].batch <= this.batch) this.waiters.shift()!.resolve();
    this.batch++;
    if (waited.status === 'fulfilled') return;
    // Reading is what frees memory, so it goes on, by polling.
    if (!messageOf(waited.reason).startsWith('OOM')) throw waited.reason;
    await pause();
  }
}

function pause(): Promise<void> {
  return new Promise((resolve) => after(RETRY_MS, resolve, { ref: false }));
}
