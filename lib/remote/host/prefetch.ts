import type { Worker } from 'bullmq';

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

  constructor(
    private readonly worker: Pick<Worker, 'concurrency'>,
    private readonly workers: number,
  ) {}

  ran(ms: number): void {
    if (ms > SHORT_MS * (this.worker.concurrency / this.workers)) this.stop();
    else if (++this.streak === STREAK) this.worker.concurrency = this.workers * DEPTH;
  }

  stop(): void {
    this.streak = 0;
    this.worker.concurrency = this.workers;
  }
}
