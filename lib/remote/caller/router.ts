import { createHash } from 'node:crypto';
import { HOST_ID_PREFIX } from '../format';

/** A host that is missing from this many lists in a row is gone. Redis may just have restarted. */
const MAX_MISSED_POLLS = 3;

/** Which hosts there are, and which of them each key belongs to. */
export class Router {
  /** How many lists in a row each has been missing from. */
  private readonly missedPolls = new Map<string, number>();
  private readonly hostByKey = new Map<string, string>();

  get isEmpty(): boolean {
    return this.missedPolls.size === 0;
  }

  /** No host is of a version that cannot read them. */
  get allHostsReadChunks(): boolean {
    return [...this.missedPolls.keys()].every((host) => host.startsWith(HOST_ID_PREFIX));
  }

  has(host: string): boolean {
    return this.missedPolls.has(host);
  }

  update(liveHosts: readonly string[]): void {
    for (const [host, count] of this.missedPolls) {
      if (count + 1 < MAX_MISSED_POLLS) this.missedPolls.set(host, count + 1);
      else this.missedPolls.delete(host);
    }
    for (const host of liveHosts) this.missedPolls.set(host, 0);
  }

  /** A new key's host is chosen by hashing, so that callers who see the same hosts agree. */
  hostOf(key: string): string | undefined {
    const bound = this.hostByKey.get(key);
    if (bound !== undefined && this.has(bound)) return bound;
    const weight = (host: string): string =>
      createHash('sha1').update(`${host}\0${key}`).digest('hex');
    const present = [...this.missedPolls]
      .filter(([, count]) => count === 0)
      .map(([host]) => [weight(host), host]);
    const chosen = present.sort()[0]?.[1];
    if (chosen !== undefined) this.hostByKey.set(key, chosen);
    return chosen;
  }

  /** A host has answered a call with this key, which was made when none was known. */
  bind(key: string, host: string): void {
    this.hostByKey.set(key, host);
    if (!this.has(host)) this.missedPolls.set(host, 0);
  }
}
