import type { Redis } from 'ioredis';
import { propertyOf } from '../../errors';
import { type ReplyKind, writeReply } from '../format';
import { batchWrites, FORGET_MS, script } from '../link';
import { type Parcels, PIECE_BYTES } from '../parcels';
import type { Site } from '../site';

const KEEP = `redis.call('PEXPIRE', KEYS[1], ${FORGET_MS})`;
const PUSH = `redis.call('RPUSH', KEYS[1], ARGV[1]) ${KEEP}`;
/** For a caller of version 1, which knows no parcels. */
const PUSH_WHOLE = `local pieces = {}
for i = 1, tonumber(ARGV[1]) do
  pieces[i] = redis.call('HGET', KEYS[2], i - 1)
  if not pieces[i] then return end
end
redis.call('RPUSH', KEYS[1], table.concat(pieces)) redis.call('DEL', KEYS[2]) ${KEEP}`;

/** The replies to one job, which arrive in the order in which they are sent. */
export interface Replies {
  /** Throws if the value is too large. */
  send(kind: ReplyKind, value: unknown): void;
  /** Some are going as parcels. */
  readonly areLarge: boolean;
  /** Resolves when all are in Redis. After one has failed, no later one is sent. */
  sent(): Promise<void>;
}

/** Sends a host's replies. */
export class Post {
  private readonly push: (key: string, bytes: Buffer) => Promise<void>;
  private readonly pushWhole: (key: string, parcel: string, pieces: number) => Promise<void>;
  private count = 0;

  constructor(
    private readonly site: Site,
    private readonly client: Redis,
    private readonly parcels: Parcels,
    private readonly host: string,
  ) {
    this.push = script(client, 'pushReply', 1, PUSH);
    this.pushWhole = script(client, 'pushWholeReply', 2, PUSH_WHOLE);
  }

  /** `data` may be malformed. With no caller in it, replies go nowhere. */
  open(job: string, method: string, data: unknown): Replies {
    const caller = propertyOf(data, 'caller');
    const readsParcels = Number(propertyOf(data, 'reads')) >= 2;
    const write = (kind: ReplyKind, value: unknown): Buffer =>
      writeReply({ job, host: this.host, kind, value }, method);
    /** All that has been sent so far. */
    let all: Promise<unknown> | undefined;
    const deliver = async (key: string, bytes: Buffer): Promise<void> => {
      if (bytes.length > PIECE_BYTES) {
        const parcel = await this.parcels.put(`${this.host}-${this.count++}`, bytes);
        const pieces = Math.ceil(bytes.length / PIECE_BYTES);
        if (!readsParcels) return this.pushWhole(key, this.site.parcel(parcel.name), pieces);
        bytes = write('parcel', parcel);
      }
      batchWrites(this.client);
      return this.push(key, bytes);
    };
    const replies = {
      areLarge: false,
      send: (kind: ReplyKind, value: unknown): void => {
        if (typeof caller !== 'string') return;
        const [key, bytes] = [this.site.repliesTo(caller), write(kind, value)];
        replies.areLarge ||= bytes.length > PIECE_BYTES;
        // Small messages need not wait for each other: one connection keeps their order.
        const waits = all && (replies.areLarge || kind === 'returned' || kind === 'threw');
        all = waits
          ? all!.then(() => deliver(key, bytes))
          : Promise.all([all, deliver(key, bytes)]);
        all.catch(() => {});
      },
      sent: async (): Promise<void> => void (await all),
    };
    return replies;
  }
}
