import type { Worker } from 'bullmq';
import { after } from '../../timers';
import type { SlotRequest, WorkerSlots, PendingSlot } from './worker-slots';
import { Prefetch } from './prefetch';

/** How long a job that was taken ahead may wait, before another host should have it. */
const PREFETCHED_WAIT_MS = 100;
/** How long a free worker is kept for the shared queue, whose answer is a round trip away. */
const RESERVATION_MS = 250;

/** Takes jobs off the shared queue only while this host can run them. */
export class AdmissionControl {
  private readonly prefetch = new Prefetch();
  /** Jobs that are only moving bytes, and need no worker meanwhile. */
  private transfers = 0;
  private paused = false;
  private readonly reservations: (() => void)[] = [];

  constructor(
    private readonly consumer: Worker,
    private readonly slots: WorkerSlots,
  ) {
    consumer.on('drained', () => {
      this.prefetch.reset();
      this.updateConcurrency();
      this.endReservations();
    });
  }

  /** True if a job that has just been taken should go back, because keyed calls fill the host. */
  pauseIfFull(): boolean {
    const full = !this.slots.hasIdle && this.prefetch.depth === 1 && this.reservations.length === 0;
    if (full) this.pause();
    return full;
  }

  /**
   * Asks for a place. The ticket leaves by itself if the job should go back to the queue.
   *
   * @param mayRequeue False for a job whose arguments took long to get.
   */
  requestSlot(request: Omit<SlotRequest, 'goesFirst'>, mayRequeue: boolean): PendingSlot {
    const { slots } = this;
    const pending = slots.request({ ...request, goesFirst: this.reservations.length > 0 });
    this.endReservations();
    if (!mayRequeue || !slots.hasWaiters) return pending;
    const cancel = after(this.prefetch.depth > 1 ? PREFETCHED_WAIT_MS : 1, () => {
      // With a worker idle, it waits for one with its key or setup, as it would on another host.
      if (slots.hasIdle) return;
      this.pause();
      pending.cancel();
    });
    void pending.granted.then(cancel);
    return pending;
  }

  recordDuration(durationMs: number): void {
    this.prefetch.recordDuration(durationMs);
    this.updateConcurrency();
  }

  /** Lets the host take one more job, until `transfer` ends. */
  async withExtraCapacity<T>(transfer: Promise<T>): Promise<T> {
    this.transfers++;
    this.updateConcurrency();
    // BullMQ looks at its concurrency again only when it is resumed, or a job ends.
    if (!this.paused) void this.consumer.pause(true).then(() => this.ensureResumed());
    try {
      return await transfer;
    } finally {
      this.transfers--;
      this.updateConcurrency();
    }
  }

  /** A worker is about to be free. If keyed calls have kept the shared queue out, it has a turn. */
  async resumeBeforeRelease(): Promise<void> {
    if (!this.paused) return;
    this.paused = false;
    void this.consumer.resume();
    if (!this.slots.hasWaiters) return;
    await new Promise<void>((resolve) => {
      this.reservations.push(resolve);
      after(RESERVATION_MS, () => this.endReservations(), { ref: false });
    });
  }

  /** BullMQ misses a `resume` that comes just as its loop is ending. */
  ensureResumed(): void {
    if (this.paused && this.slots.hasIdle) this.paused = false;
    if (!this.paused) void this.consumer.resume();
  }

  private pause(): void {
    this.paused = true;
    this.prefetch.reset();
    this.updateConcurrency();
    void this.consumer.pause(true);
  }

  private updateConcurrency(): void {
    this.consumer.concurrency = this.slots.limit * this.prefetch.depth + this.transfers;
  }

  private endReservations(): void {
    for (const resolve of this.reservations.splice(0)) resolve();
  }
}
