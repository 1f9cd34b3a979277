import type { Redis } from 'ioredis';
import { propertyOf } from '../../errors';
import { CHUNKED_REPLY, type ReplyKind, writeReply } from '../format';
import { batchWrites, RETENTION_MS, defineScript } from '../connections';
import { type ChunkStore, CHUNK_BYTES } from '../chunk-store';
import type { RedisKeys } from '../redis-keys';

const RENEW_EXPIRY = `redis.call('PEXPIRE', KEYS[1], ${RETENTION_MS})`;
const PUSH = `redis.call('RPUSH', KEYS[1], ARGV[1]) ${RENEW_EXPIRY}`;
/** For a caller of version 1, which knows no parcels. */
const PUSH_JOINED = `local chunks = {}
for i = 1, tonumber(ARGV[1]) do
  chunks[i] = redis.call('HGET', KEYS[2], i - 1)
  if not chunks[i] then return end
end
redis.call('RPUSH', KEYS[1], table.concat(chunks)) redis.call('DEL', KEYS[2]) ${RENEW_EXPIRY}`;

/** The replies to one job, which arrive in the order in which they are sent. */
export interface JobReplies {
  /** Throws if the value is too large. */
  send(kind: ReplyKind, value: unknown): void;
  /** Some are going as parcels. */
  readonly hasLargeReply: boolean;
  /** Resolves when all are in Redis. After one has failed, no later one is sent. */
  flush(): Promise<void>;
}

/** Sends a host's replies. */
export class ReplyWriter {
  private readonly push: (key: string, bytes: Buffer) => Promise<void>;
  private readonly pushJoined: (
    key: string,
    chunksKey: string,
    chunkCount: number,
  ) => Promise<void>;
  private nextMessageNumber = 0;

  constructor(
    private readonly keys: RedisKeys,
    private readonly client: Redis,
    private readonly chunkStore: ChunkStore,
    private readonly host: string,
  ) {
    this.push = defineScript(client, 'pushReply', 1, PUSH);
    this.pushJoined = defineScript(client, 'pushJoinedReply', 2, PUSH_JOINED);
  }

  /** `data` may be malformed. With no caller in it, replies go nowhere. */
  forJob(job: string, method: string, data: unknown): JobReplies {
    const caller = propertyOf(data, 'caller');
    const callerReadsChunks = Number(propertyOf(data, 'reads')) >= 2;
    const write = (kind: ReplyKind, value: unknown): Buffer =>
      writeReply({ job, host: this.host, kind, value }, method);
    /** All that has been sent so far. */
    let pendingWrites: Promise<unknown> | undefined;
    const deliver = async (key: string, bytes: Buffer): Promise<void> => {
      if (bytes.length > CHUNK_BYTES) {
        const chunked = await this.chunkStore.put(
          `${this.host}-${this.nextMessageNumber++}`,
          bytes,
        );
        const chunkCount = Math.ceil(bytes.length / CHUNK_BYTES);
        if (!callerReadsChunks)
          return this.pushJoined(key, this.keys.chunks(chunked.name), chunkCount);
        bytes = write(CHUNKED_REPLY, chunked);
      }
      batchWrites(this.client);
      return this.push(key, bytes);
    };
    const replies = {
      hasLargeReply: false,
      send: (kind: ReplyKind, value: unknown): void => {
        if (typeof caller !== 'string') return;
        const key = this.keys.replies(caller);
        const bytes = write(kind, value);
        replies.hasLargeReply ||= bytes.length > CHUNK_BYTES;
        // Small messages need not wait for each other: one connection keeps their order.
        const mustWait =
          pendingWrites && (replies.hasLargeReply || kind === 'returned' || kind === 'threw');
        pendingWrites = mustWait
          ? pendingWrites!.then(() => deliver(key, bytes))
          : Promise.all([pendingWrites, deliver(key, bytes)]);
        pendingWrites.catch(() => {});
      },
      flush: async (): Promise<void> => {
        await pendingWrites;
      },
    };
    return replies;
  }
}
