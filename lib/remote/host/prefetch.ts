const SHORT_CALL_MS = 5;
/** How many short calls in a row make a stream of them. */
const MIN_STREAK = 50;
const PREFETCH_DEPTH = 8;

/**
 * Has a host take several jobs for each worker while a backlog of short calls lasts, so that its
 * workers do not wait for Redis. At other times a job taken early could keep an idle host, or a more
 * urgent call, waiting.
 */
export class Prefetch {
  private streak = 0;

  /** How many jobs to take for each worker. */
  get depth(): number {
    return this.streak >= MIN_STREAK ? PREFETCH_DEPTH : 1;
  }

  /** @param durationMs With its wait on this host. */
  recordDuration(durationMs: number): void {
    this.streak = durationMs > SHORT_CALL_MS * this.depth ? 0 : this.streak + 1;
  }

  reset(): void {
    this.streak = 0;
  }
}
