import type { Worker } from 'bullmq';
import { after } from '../../timers';
import type { Need, Places, Ticket } from './places';
import { Prefetch } from './prefetch';

/** How long a job that was taken ahead may wait, before another host should have it. */
const AHEAD_MS = 100;
/** How long a free worker is kept for the shared queue, whose answer is a round trip away. */
const RESERVED_MS = 250;

/** Takes jobs off the shared queue only while this host can run them. */
export class Intake {
  private readonly prefetch = new Prefetch();
  /** Jobs that are only moving bytes, and need no worker meanwhile. */
  private inTransit = 0;
  private paused = false;
  private readonly reservations: (() => void)[] = [];

  constructor(
    private readonly worker: Worker,
    private readonly places: Places,
  ) {
    worker.on('drained', () => {
      this.prefetch.stop();
      this.resize();
      this.endReservations();
    });
  }

  /** True if a job that has just been taken should go back, because keyed calls fill the host. */
  turnsAway(): boolean {
    const full =
      !this.places.hasIdle && this.prefetch.depth === 1 && this.reservations.length === 0;
    if (full) this.pause();
    return full;
  }

  /**
   * Asks for a place. The ticket leaves by itself if the job should go back to the queue.
   *
   * @param mayGoBack False for a job whose arguments took long to get.
   */
  ask(need: Omit<Need, 'first'>, mayGoBack: boolean): Ticket {
    const { places } = this;
    const ticket = places.ask({ ...need, first: this.reservations.length > 0 });
    this.endReservations();
    if (!mayGoBack || !places.hasWaiters) return ticket;
    const cancel = after(this.prefetch.depth > 1 ? AHEAD_MS : 1, () => {
      // With a worker idle, it waits for one with its key or setup, as it would on another host.
      if (places.hasIdle) return;
      this.pause();
      ticket.leave();
    });
    void ticket.granted.then(cancel);
    return ticket;
  }

  ran(ms: number): void {
    this.prefetch.ran(ms);
    this.resize();
  }

  /** Lets the host take one more job, until `transfer` ends. */
  async during<T>(transfer: Promise<T>): Promise<T> {
    this.inTransit++;
    this.resize();
    // BullMQ looks at its concurrency again only when it is resumed, or a job ends.
    if (!this.paused) void this.worker.pause(true).then(() => this.beat());
    try {
      return await transfer;
    } finally {
      this.inTransit--;
      this.resize();
    }
  }

  /** A worker is about to be free. If keyed calls have kept the shared queue out, it has a turn. */
  async beforeRelease(): Promise<void> {
    if (!this.paused) return;
    this.paused = false;
    void this.worker.resume();
    if (!this.places.hasWaiters) return;
    await new Promise<void>((resolve) => {
      this.reservations.push(resolve);
      after(RESERVED_MS, () => this.endReservations(), { ref: false });
    });
  }

  /** BullMQ misses a `resume` that comes just as its loop is ending. */
  beat(): void {
    if (this.paused && this.places.hasIdle) this.paused = false;
    if (!this.paused) void this.worker.resume();
  }

  private pause(): void {
    this.paused = true;
    this.prefetch.stop();
    this.resize();
    void this.worker.pause(true);
  }

  private resize(): void {
    this.worker.concurrency = this.places.limit * this.prefetch.depth + this.inTransit;
  }

  private endReservations(): void {
    for (const resolve of this.reservations.splice(0)) resolve();
  }
}
