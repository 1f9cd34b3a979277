import { createHash } from 'node:crypto';
import { HOST_ID_PREFIX } from '../format';

/**
 * A host counts as dead once this many polls in a row have not listed it. One poll is not enough,
 * because a Redis that has just restarted lists no host until the next heartbeats.
 */
const MAX_MISSED_POLLS = 3;

/**
 * A caller's view of the live hosts, and of the host to which each worker key (a result of
 * `computeWorkerKey`) is bound. A poll is `Caller`'s reading of the hosts' heartbeats in Redis,
 * which it repeats every second.
 */
export class Router {
  /** For each live host, how many polls in a row have not listed it. */
  private readonly missedPolls = new Map<string, number>();
  private readonly hostByKey = new Map<string, string>();

  get isEmpty(): boolean {
    return this.missedPolls.size === 0;
  }

  /** Whether every live host is new enough to read chunked messages (see `ChunkStore`). */
  get allHostsReadChunks(): boolean {
    return [...this.missedPolls.keys()].every((host) => host.startsWith(HOST_ID_PREFIX));
  }

  has(host: string): boolean {
    return this.missedPolls.has(host);
  }

  /** Records the result of one poll. */
  update(liveHosts: readonly string[]): void {
    for (const [host, count] of this.missedPolls) {
      if (count + 1 < MAX_MISSED_POLLS) this.missedPolls.set(host, count + 1);
      else this.missedPolls.delete(host);
    }
    for (const host of liveHosts) this.missedPolls.set(host, 0);
  }

  /**
   * Returns the host for a worker key, or undefined if the last poll listed no host. A key stays
   * with its host while that host lives. Otherwise rendezvous hashing chooses one, so that callers
   * that see the same hosts make the same choice.
   */
  hostOf(key: string): string | undefined {
    const bound = this.hostByKey.get(key);
    if (bound !== undefined && this.has(bound)) return bound;
    const weight = (host: string): string =>
      createHash('sha1').update(`${host}\0${key}`).digest('hex');
    const weightedHosts = [...this.missedPolls]
      .filter(([, count]) => count === 0)
      .map(([host]) => [weight(host), host]);
    const chosen = weightedHosts.sort()[0]?.[1];
    if (chosen !== undefined) this.hostByKey.set(key, chosen);
    return chosen;
  }

  /** Binds a key to the host that ran its call, for a call made while no host was known. */
  bind(key: string, host: string): void {
    this.hostByKey.set(key, host);
    if (!this.has(host)) this.missedPolls.set(host, 0);
  }
}
