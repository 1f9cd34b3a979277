import { createHash } from 'node:crypto';
import { HOST_MARK } from '../format';

/** A host that is missing from this many lists in a row is gone. Redis may just have restarted. */
const ABSENCES = 3;

/** Which hosts there are, and which of them each key belongs to. */
export class Routes {
  /** How many lists in a row each has been missing from. */
  private readonly absences = new Map<string, number>();
  private readonly keys = new Map<string, string>();

  get isEmpty(): boolean {
    return this.absences.size === 0;
  }

  /** No host is of a version that cannot read them. */
  get takesParcels(): boolean {
    return [...this.absences.keys()].every((host) => host.startsWith(HOST_MARK));
  }

  has(host: string): boolean {
    return this.absences.has(host);
  }

  update(live: readonly string[]): void {
    for (const [host, count] of this.absences) {
      if (count + 1 < ABSENCES) this.absences.set(host, count + 1);
      else this.absences.delete(host);
    }
    for (const host of live) this.absences.set(host, 0);
  }

  /** A new key's host is chosen by hashing, so that callers who see the same hosts agree. */
  hostOf(key: string): string | undefined {
    const bound = this.keys.get(key);
    if (bound !== undefined && this.has(bound)) return bound;
    const weight = (host: string): string =>
      createHash('sha1').update(`${host}\0${key}`).digest('hex');
    const present = [...this.absences]
      .filter(([, count]) => count === 0)
      .map(([host]) => [weight(host), host]);
    const chosen = present.sort()[0]?.[1];
    if (chosen !== undefined) this.keys.set(key, chosen);
    return chosen;
  }

  /** A host has answered a call with this key, which was made when none was known. */
  bind(key: string, host: string): void {
    this.keys.set(key, host);
    if (!this.has(host)) this.absences.set(host, 0);
  }
}
