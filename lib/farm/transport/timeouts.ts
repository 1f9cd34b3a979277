import type { Dispatcher, Round } from '../../../binding';
import type { OpenCalls } from '../call/open-calls';
import { WorkerChecks } from './worker-checks';

/** Keeps watch over deadlines while calls are open, as often as the shortest timeout needs. */
export class Timeouts {
  private shortest = Infinity;
  private readonly patrols: WorkerChecks;

  constructor(
    private readonly dispatcher: Dispatcher,
    calls: OpenCalls,
    onLate: (worker: number) => void,
  ) {
    const look = (): Round => (calls.size > 0 ? dispatcher.patrol() : this.rest());
    this.patrols = new WorkerChecks(look, onLate);
  }

  /** A call with this timeout is on its way to a worker. */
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
