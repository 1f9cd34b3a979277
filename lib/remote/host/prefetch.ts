const SHORT_MS = 5;
/** How many short calls in a row make a stream of them. */
const STREAK = 50;
const DEPTH = 8;

/**
 * Has a host take several jobs for each worker while a backlog of short calls lasts, so that its
 * workers do not wait for Redis. At other times a job taken early could keep an idle host, or a more
 * urgent call, waiting.
 */
export class Prefetch {
  private streak = 0;

  /** How many jobs to take for each worker. */
  get depth(): number {
    return this.streak >= STREAK ? DEPTH : 1;
  }

  /** @param ms With its wait on this host. */
  ran(ms: number): void {
    this.streak = ms > SHORT_MS * this.depth ? 0 : this.streak + 1;
  }

  stop(): void {
    this.streak = 0;
  }
}
