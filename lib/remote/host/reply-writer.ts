import type { Redis } from 'ioredis';
import { propertyOf } from '../../errors';
import { CHUNKED_REPLY, type ReplyKind, writeReply } from '../format';
import { batchWrites, RETENTION_MS, defineScript } from '../connections';
import { type ChunkStore, CHUNK_BYTES } from '../chunk-store';
import type { RedisKeys } from '../redis-keys';

const RENEW_EXPIRY = `redis.call('PEXPIRE', KEYS[1], ${RETENTION_MS})`;
/** Appends the reply ARGV[1] to a caller's list, KEYS[1], which expires if the caller has died. */
const PUSH = `redis.call('RPUSH', KEYS[1], ARGV[1]) ${RENEW_EXPIRY}`;
/**
 * Joins the ARGV[1] chunks in KEYS[2], and appends them to KEYS[1] as one reply. This is for a
 * caller of format version 1, which cannot read chunked messages (see ../format.ts).
 */
const PUSH_JOINED = `local chunks = {}
for i = 1, tonumber(ARGV[1]) do
  chunks[i] = redis.call('HGET', KEYS[2], i - 1)
  if not chunks[i] then return redis.error_reply('it has lost a part of a large reply') end
end
redis.call('RPUSH', KEYS[1], table.concat(chunks)) redis.call('DEL', KEYS[2]) ${RENEW_EXPIRY}`;

/** Sends the replies to one job. They reach the caller in the order of the calls to `send`. */
export interface JobReplies {
  /** Encodes a reply and starts to write it. Throws if the value is too large. */
  send(kind: ReplyKind, value: unknown): void;
  /** Whether any reply so far was large enough to be uploaded in chunks. */
  readonly hasLargeReply: boolean;
  /**
   * Resolves when every reply is in Redis, and rejects if a write failed. The call's outcome is
   * never written after a failed write.
   */
  flush(): Promise<void>;
}

/** Writes a host's replies to their callers' lists in Redis. */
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

  /** `data` is the job's unvalidated data. If it names no caller, the replies are discarded. */
  forJob(job: string, method: string, data: unknown): JobReplies {
    const caller = propertyOf(data, 'caller');
    const callerReadsChunks = Number(propertyOf(data, 'reads')) >= 2;
    const write = (kind: ReplyKind, value: unknown): Buffer =>
      writeReply({ job, host: this.host, kind, value }, method);
    /** Settles when every reply sent so far has been written. */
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
        // Small replies need not wait for each other, because one connection keeps them in order.
        // Chunks use another connection, so a large reply and all later ones wait their turn. The
        // outcome waits too, so that it is not written if an earlier reply failed.
        const mustWait =
          pendingWrites && (replies.hasLargeReply || kind === 'returned' || kind === 'threw');
        pendingWrites = mustWait
          ? pendingWrites!.then(() => deliver(key, bytes))
          : Promise.all([pendingWrites, deliver(key, bytes)]);
        // `flush` reports the error. Until then it must not count as an unhandled rejection.
        pendingWrites.catch(() => {});
      },
      flush: async (): Promise<void> => {
        await pendingWrites;
      },
    };
    return replies;
  }
}
