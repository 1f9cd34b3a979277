import type { Round } from '../../../binding';
import { after, type Cancel } from '../../timers';

/** Looks at the workers again and again, as often as Rust asks. It keeps no process alive. */
export class WorkerChecks {
  private cancel: Cancel | undefined;

  constructor(
    private readonly look: () => Round,
    private readonly onWorker: (worker: number) => void,
  ) {}

  /** Makes a round after `ms`, in place of the one that was planned. */
  plan(ms: number): void {
    this.cancel?.();
    this.cancel = after(ms, this.run, { ref: false });
  }

  stop(): void {
    this.cancel?.();
  }

  private readonly run = (): void => {
    const { workers, pause } = this.look();
    if (pause !== undefined) this.plan(pause);
    workers.forEach(this.onWorker);
  };
}
