import type { Dispatcher, Round } from '../../../binding';
import type { Driver } from './transport';
import { WorkerChecks } from './worker-checks';

/** Keeps watch over deadlines while calls are open, as often as the shortest timeout needs. */
export class Timeouts {
  /** Of all calls since there were last none. */
  shortest = Infinity;
  private readonly patrols: WorkerChecks;

  constructor(
    private readonly dispatcher: Dispatcher,
    driver: Driver,
    onLate: (worker: number) => void,
  ) {
    const look = (): Round => (driver.unsettled > 0 ? dispatcher.patrol() : this.rest());
    this.patrols = new WorkerChecks(look, onLate);
  }

  /** A call with this timeout has been made. */
  allowFor(timeout: number): void {
    if (timeout >= this.shortest) return;
    this.shortest = timeout;
    this.dispatcher.watch(timeout);
    this.patrols.plan(0);
  }

  stop(): void {
    this.patrols.stop();
  }

  private rest(): Round {
    this.shortest = Infinity;
    this.dispatcher.watch(undefined);
    return { workers: [] };
  }
}
