import type { Worker } from 'bullmq';
import { after } from '../../timers';
import type { SlotRequest, WorkerSlots, PendingSlot } from './worker-slots';
import { Prefetch } from './prefetch';

/** How long a prefetched job may wait for a slot before it is requeued for another host. */
const PREFETCHED_WAIT_MS = 100;
/** How long a free slot is reserved for a job from the shared queue, which is a round trip away. */
const RESERVATION_MS = 250;

/**
 * Lets a host take jobs from the shared queue only while it can run them.
 *
 * A host has two consumers (BullMQ `Worker`s): one for the shared queue, and one for its own queue
 * of calls with a worker key. BullMQ limits each consumer's concurrency separately, but both use
 * the same worker slots. So keyed jobs can fill the host while the shared queue's consumer still
 * takes jobs. Such a job is requeued for another host, and that consumer is paused until a slot is
 * free.
 */
export class AdmissionControl {
  private readonly prefetch = new Prefetch();
  /**
   * How many jobs from the shared queue are downloading large arguments or uploading a large reply,
   * and so need no worker.
   */
  private transfers = 0;
  private paused = false;
  /** For each slot that `resumeBeforeRelease` is holding, the function that ends the hold. */
  private readonly reservations: (() => void)[] = [];

  constructor(
    private readonly consumer: Worker,
    private readonly slots: WorkerSlots,
  ) {
    // BullMQ emits this event when the shared queue is empty.
    consumer.on('drained', () => {
      this.prefetch.reset();
      this.updateConcurrency();
      this.endReservations();
    });
  }

  /**
   * If every slot is busy, pauses the consumer and returns true. The job that has just been taken
   * should then be requeued. While the host prefetches or holds a slot for the shared queue, it
   * does not count as full, because the job will soon get a slot.
   */
  pauseIfFull(): boolean {
    const full = !this.slots.hasIdle && this.prefetch.depth === 1 && this.reservations.length === 0;
    if (full) this.pause();
    return full;
  }

  /**
   * Requests a slot for a job from the shared queue. If the host stays full, the request is
   * cancelled, so that the job goes back to the queue.
   *
   * @param mayRequeue False to let the job wait however long it takes.
   */
  requestSlot(request: Omit<SlotRequest, 'goesFirst'>, mayRequeue: boolean): PendingSlot {
    const { slots } = this;
    const pending = slots.request({ ...request, goesFirst: this.reservations.length > 0 });
    this.endReservations();
    if (!mayRequeue || !slots.hasWaiters) return pending;
    // A job that was not prefetched should have found a free slot, so it waits only 1 ms.
    const cancel = after(this.prefetch.depth > 1 ? PREFETCHED_WAIT_MS : 1, () => {
      // If a slot is idle, the host is not full: the job is waiting for the worker that has its key
      // or setup, as it would on another host.
      if (slots.hasIdle) return;
      this.pause();
      pending.cancel();
    });
    void pending.granted.then(cancel);
    return pending;
  }

  /** Records how long a job from the shared queue took, which decides whether to prefetch. */
  recordDuration(durationMs: number): void {
    this.prefetch.recordDuration(durationMs);
    this.updateConcurrency();
  }

  /** Lets the consumer take one more job until `transfer` settles. */
  async withExtraCapacity<T>(transfer: Promise<T>): Promise<T> {
    this.transfers++;
    this.updateConcurrency();
    // BullMQ's loop reads its concurrency again only when a job ends or the consumer is resumed
    // (bullmq 6.7.12, `mainLoop` in classes/worker.js). So pause it and resume it.
    if (!this.paused) void this.consumer.pause(true).then(() => this.ensureResumed());
    try {
      return await transfer;
    } finally {
      this.transfers--;
      this.updateConcurrency();
    }
  }

  /**
   * Must be awaited before a slot is released. If the consumer was paused, this resumes it and
   * holds the slot briefly for the shared queue's next job. Otherwise the waiting keyed jobs would
   * take every free slot, and starve the shared queue.
   */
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

  /**
   * Resumes the consumer unless the host is full. The host calls this on every tick, because BullMQ
   * does not restart its loop for a `resume` that comes just as that loop is ending.
   */
  ensureResumed(): void {
    if (this.paused && this.slots.hasIdle) this.paused = false;
    if (!this.paused) void this.consumer.resume();
  }

  private pause(): void {
    this.paused = true;
    this.prefetch.reset();
    this.updateConcurrency();
    // With `true`, BullMQ does not wait for the active jobs to finish.
    void this.consumer.pause(true);
  }

  private updateConcurrency(): void {
    this.consumer.concurrency = this.slots.limit * this.prefetch.depth + this.transfers;
  }

  private endReservations(): void {
    for (const resolve of this.reservations.splice(0)) resolve();
  }
}
