// Callers and hosts store a large message in Redis as a series of chunks, over a connection used
// for nothing else. On a slow network the message then delays no other call, heartbeat or lock
// renewal, and the response to each chunk shows that the connection is alive.

import type { Redis } from 'ioredis';
import type { ChunkedMessage } from './format';
import { RETENTION_MS, ignore, type Connections, defineScript } from './connections';

/**
 * The size of a chunk, which is part of the stored format. A larger message is sent in chunks,
 * except to a host of format version 1 (see ./format.ts).
 */
export const CHUNK_BYTES = 64 << 10;
/** How many chunks of one message are transferred concurrently. */
const MAX_CHUNKS_IN_FLIGHT = 16;
/** Stores the chunk ARGV[2] at index ARGV[1] of the hash KEYS[1], and renews the hash's expiry. */
const PUT_CHUNK = `redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) redis.call('PEXPIRE', KEYS[1], ${RETENTION_MS})`;

/**
 * Calls `visit` for each chunk of a message of `length` bytes, several at a time. Stops early, and
 * returns false, once a visit returns false.
 */
async function forEachChunk(
  length: number,
  visit: (index: number) => Promise<boolean>,
): Promise<boolean> {
  let next = 0;
  let complete = true;
  const visitRemaining = async (): Promise<void> => {
    try {
      while (complete && next * CHUNK_BYTES < length) {
        if (!(await visit(next++))) complete = false;
      }
    } catch (error) {
      complete = false;
      throw error;
    }
  };
  const loops = Array.from({ length: MAX_CHUNKS_IN_FLIGHT }, visitRemaining);
  // Let every loop end before rethrowing an error, so that no chunk is written after the clean-up.
  await Promise.allSettled(loops);
  await Promise.all(loops);
  return complete;
}

interface ChunkConnection {
  client: Redis;
  put(key: string, index: number, chunk: Buffer): Promise<void>;
}

export class ChunkStore {
  private connection: ChunkConnection | undefined;

  constructor(private readonly connections: Connections) {}

  /**
   * Uploads a message. If the upload fails, or `isWanted` returns false after a chunk, the upload
   * stops and the chunks written so far are deleted. In the second case the promise still resolves,
   * with a reference to the deleted message.
   */
  async put(name: string, bytes: Buffer, isWanted = (): boolean => true): Promise<ChunkedMessage> {
    const key = this.keyOf(name);
    const message = { name, length: bytes.length };
    let complete = false;
    try {
      complete = await forEachChunk(bytes.length, async (index) => {
        await this.connect().put(
          key,
          index,
          bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES),
        );
        return isWanted();
      });
    } finally {
      if (!complete) this.remove(message);
    }
    return message;
  }

  /** Downloads a message. Returns undefined if a chunk is missing or `isWanted` returns false. */
  async get(
    { name, length }: ChunkedMessage,
    isWanted = (): boolean => true,
  ): Promise<Buffer | undefined> {
    const bytes = Buffer.allocUnsafe(length);
    const complete = await forEachChunk(length, async (index) => {
      const chunk = await this.connect().client.hgetBuffer(this.keyOf(name), String(index));
      const offset = index * CHUNK_BYTES;
      return chunk?.copy(bytes, offset) === Math.min(CHUNK_BYTES, length - offset) && isWanted();
    });
    return complete ? bytes : undefined;
  }

  /** Restarts the message's expiry time. Returns false if Redis no longer has the message. */
  async renew({ name }: ChunkedMessage): Promise<boolean> {
    return (await this.connect().client.pexpire(this.keyOf(name), RETENTION_MS)) === 1;
  }

  remove({ name }: ChunkedMessage): void {
    this.connect().client.del(this.keyOf(name)).catch(ignore);
  }

  private keyOf(name: string): string {
    return this.connections.config.keys.chunks(name);
  }

  /** Connects on first use, so that a farm with only small messages needs no extra connection. */
  private connect(): ChunkConnection {
    if (this.connection) return this.connection;
    const client = this.connections.connect();
    return (this.connection = { client, put: defineScript(client, 'putChunk', 1, PUT_CHUNK) });
  }
}
