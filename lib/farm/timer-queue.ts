import { after, type Cancel, deadline, now } from '../timers';

interface Timer {
  /** The time, on the clock of `now`, at which the timer fires. */
  due: number;
  fire(): void;
}

/**
 * One farm's timers. Each is an ordinary timer of the event loop, and is also listed here, so that
 * a caller that blocks the event loop can run it with `runDue`.
 */
export class TimerQueue {
  private readonly timers = new Set<Timer>();
  /** No timer is due before this time. Cancelling a timer does not move it. */
  private earliest = Infinity;

  /** @param afterEach Runs after every timer's callback. */
  constructor(private readonly afterEach: () => void) {}

  /** Works like `after` in lib/timers.ts. */
  after(ms: number, callback: () => void, options?: { ref: boolean }): Cancel {
    return this.add(ms, callback, (fire) => after(ms, fire, options));
  }

  /** Works like `deadline` in lib/timers.ts. */
  deadline(ms: number, callback: () => void): Cancel {
    return this.add(ms, callback, (fire) => deadline(ms, fire));
  }

  /** The milliseconds until `runDue` may have something to do. */
  get msUntilDue(): number {
    return this.earliest - now();
  }

  runDue(): void {
    const time = now();
    for (const timer of [...this.timers]) {
      // An earlier callback may have cancelled this timer.
      if (timer.due <= time && this.timers.has(timer)) timer.fire();
    }
    this.earliest = [...this.timers].reduce((least, { due }) => Math.min(least, due), Infinity);
  }

  private add(ms: number, callback: () => void, start: (fire: () => void) => Cancel): Cancel {
    const cancel = (): void => {
      this.timers.delete(timer);
      cancelOnEventLoop();
    };
    const fire = (): void => {
      cancel();
      try {
        callback();
      } finally {
        this.afterEach();
      }
    };
    const timer = { due: now() + ms, fire };
    const cancelOnEventLoop = start(fire);
    this.timers.add(timer);
    this.earliest = Math.min(this.earliest, timer.due);
    return cancel;
  }
}
