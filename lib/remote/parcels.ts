// A large message goes in pieces, on a connection of its own. So on a slow link it keeps no other
// call, heartbeat or lock waiting, and each piece's answer shows that the link is alive.

import type { Redis } from 'ioredis';
import type { Parcel } from './format';
import { FORGET_MS, ignore, type Link, script } from './link';

/** A longer message is a parcel. Part of the format. */
export const PIECE_BYTES = 64 << 10;
/** How many pieces of one parcel are on their way at a time. */
const WINDOW = 16;
const PUT = `redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) redis.call('PEXPIRE', KEYS[1], ${FORGET_MS})`;

/** Visits each piece, until a visit gives false. True if none did. */
async function eachPiece(
  length: number,
  visit: (index: number) => Promise<boolean>,
): Promise<boolean> {
  let [next, whole] = [0, true];
  const lane = async (): Promise<void> => {
    try {
      while (whole && next * PIECE_BYTES < length) if (!(await visit(next++))) whole = false;
    } catch (error) {
      whole = false;
      throw error;
    }
  };
  const lanes = Array.from({ length: WINDOW }, lane);
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
  return whole;
}

export class Parcels {
  private opened:
    { client: Redis; put(key: string, index: number, piece: Buffer): Promise<void> } | undefined;

  constructor(private readonly link: Link) {}

  /** Gives up, leaving nothing, if it fails or is no longer wanted. */
  async put(name: string, bytes: Buffer, isWanted = (): boolean => true): Promise<Parcel> {
    const key = this.link.site.parcel(name);
    const parcel = { name, length: bytes.length };
    let whole = false;
    try {
      whole = await eachPiece(bytes.length, async (index) => {
        await this.open().put(
          key,
          index,
          bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES),
        );
        return isWanted();
      });
    } finally {
      if (!whole) this.remove(parcel);
    }
    return parcel;
  }

  /** Nothing if Redis has lost it, or it is no longer wanted. */
  async get({ name, length }: Parcel, isWanted = (): boolean => true): Promise<Buffer | undefined> {
    const bytes = Buffer.allocUnsafe(length);
    const whole = await eachPiece(length, async (index) => {
      const piece = await this.open().client.hgetBuffer(this.link.site.parcel(name), String(index));
      const at = index * PIECE_BYTES;
      return piece?.copy(bytes, at) === Math.min(PIECE_BYTES, length - at) && isWanted();
    });
    return whole ? bytes : undefined;
  }

  /** Keeps it for another while. False if Redis has lost it. */
  async keep({ name }: Parcel): Promise<boolean> {
    return (await this.open().client.pexpire(this.link.site.parcel(name), FORGET_MS)) === 1;
  }

  remove({ name }: Parcel): void {
    this.open().client.del(this.link.site.parcel(name)).catch(ignore);
  }

  private open(): NonNullable<Parcels['opened']> {
    if (this.opened) return this.opened;
    const client = this.link.connect();
    return (this.opened = { client, put: script(client, 'putPiece', 1, PUT) });
  }
}
