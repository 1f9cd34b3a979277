import { after, type Cancel, deadline, now } from '../timers';

interface Entry {
  due: number;
  run(): void;
}

/** One farm's timers. The event loop runs them, or else a caller that is blocked. */
export class TimerQueue {
  private readonly entries = new Set<Entry>();
  /** Nothing is due before this. */
  private next = Infinity;

  after(ms: number, callback: () => void, options?: { ref: boolean }): Cancel {
    return this.add(ms, callback, (run) => after(ms, run, options));
  }

  /** As `deadline` in timers.ts. */
  deadline(ms: number, callback: () => void): Cancel {
    return this.add(ms, callback, (run) => deadline(ms, run));
  }

  /** Milliseconds until `runDue` may have something to do. */
  get msUntilDue(): number {
    return this.next - now();
  }

  runDue(): void {
    const time = now();
    for (const entry of [...this.entries]) {
      if (entry.due <= time && this.entries.has(entry)) entry.run();
    }
    this.next = [...this.entries].reduce((next, { due }) => Math.min(next, due), Infinity);
  }

  private add(ms: number, callback: () => void, start: (run: () => void) => Cancel): Cancel {
    const cancel = (): void => {
      this.entries.delete(entry);
      stop();
    };
    const run = (): void => {
      cancel();
      callback();
    };
    const entry = { due: now() + ms, run };
    const stop = start(run);
    this.entries.add(entry);
    this.next = Math.min(this.next, entry.due);
    return cancel;
  }
}
