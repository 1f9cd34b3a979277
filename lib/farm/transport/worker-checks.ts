import type { Round } from '../../../binding';
import { clearTimeout, MAX_DELAY, setTimeout } from '../../timers';

/** Looks at the workers again and again, as often as Rust asks. It keeps no process alive. */
export class WorkerChecks {
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly look: () => Round,
    private readonly onWorker: (worker: number) => void,
  ) {}

  /** Makes a round after `ms`, in place of the one that was planned. */
  plan(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.run, Math.min(Math.ceil(ms), MAX_DELAY)).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private readonly run = (): void => {
    const { workers, pause } = this.look();
    if (pause !== undefined) this.plan(pause);
    workers.forEach(this.onWorker);
  };
}
