/** The longest duration of a call that counts as short. */
const SHORT_CALL_MS = 5;
/** How many short calls in a row turn prefetching on. */
const MIN_STREAK = 50;
const PREFETCH_DEPTH = 8;

/**
 * Decides for `AdmissionControl` when a host takes several jobs for each worker. While a backlog of
 * short calls lasts, that keeps the workers from waiting for Redis between calls. At other times it
 * would do harm: an idle host could have run the prefetched job, and a more urgent call would have
 * to wait behind it.
 */
export class Prefetch {
  private streak = 0;

  /** How many jobs to take for each worker. */
  get depth(): number {
    return this.streak >= MIN_STREAK ? PREFETCH_DEPTH : 1;
  }

  /** @param durationMs Includes the job's wait for a slot, which grows with `depth`. */
  recordDuration(durationMs: number): void {
    this.streak = durationMs > SHORT_CALL_MS * this.depth ? 0 : this.streak + 1;
  }

  reset(): void {
    this.streak = 0;
  }
}
