// A large message goes in pieces, on a connection of its own. So on a slow link it keeps no other
// call, heartbeat or lock waiting, and each piece's answer shows that the link is alive.

import type { Redis } from 'ioredis';
import type { ChunkedMessage } from './format';
import { RETENTION_MS, ignore, type Connections, defineScript } from './connections';

/** A longer message is a parcel. Part of the format. */
export const CHUNK_BYTES = 64 << 10;
/** How many pieces of one parcel are on their way at a time. */
const MAX_CHUNKS_IN_FLIGHT = 16;
const PUT_CHUNK = `redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) redis.call('PEXPIRE', KEYS[1], ${RETENTION_MS})`;

/** Visits each piece, until a visit gives false. True if none did. */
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

  /** Gives up, leaving nothing, if it fails or is no longer wanted. */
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

  /** Nothing if Redis has lost it, or it is no longer wanted. */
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

  /** Keeps it for another while. False if Redis has lost it. */
  async renew({ name }: ChunkedMessage): Promise<boolean> {
    return (await this.connect().client.pexpire(this.keyOf(name), RETENTION_MS)) === 1;
  }

  remove({ name }: ChunkedMessage): void {
    this.connect().client.del(this.keyOf(name)).catch(ignore);
  }

  private keyOf(name: string): string {
    return this.connections.config.keys.chunks(name);
  }

  private connect(): ChunkConnection {
    if (this.connection) return this.connection;
    const client = this.connections.connect();
    return (this.connection = { client, put: defineScript(client, 'putChunk', 1, PUT_CHUNK) });
  }
}
