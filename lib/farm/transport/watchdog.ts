import type { CallControl } from '../call/call';
import type { StreamDeadlockDetector } from './stream-deadlock';
import type { Wiring } from './wiring';

export const CHECK_MS = 100;
/** However short a timeout is, a busy machine or a long garbage collection costs no worker. */
const LEAST_MS = 1000;
/** `setupTimeout`, where calls have a timeout and it is not given. */
const SETUP_MS = 60_000;

function checksIn(ms: number): number | undefined {
  return ms / CHECK_MS < 2 ** 31 ? Math.ceil(ms / CHECK_MS) : undefined;
}

/**
 * While there are calls, has the supervisor mind their deadlines, and the scheduler look for workers
 * that are stuck outside one.
 */
export class Watchdog {
  /** There from the first stream on. */
  streamDeadlock: StreamDeadlockDetector | undefined;
  private running = false;
  /** The shortest timeout of all calls since there were last none. */
  private shortest = Infinity;
  /** Kept while a worker is stalled, though the call that had this timeout may have moved on. */
  private stalledTimeout = Infinity;

  constructor(private readonly farm: Wiring) {}

  /** A call with these options is being made. */
  expect({ stream, timeout }: CallControl): void {
    if (stream && !this.streamDeadlock) {
      const { StreamDeadlockDetector } =
        require('./stream-deadlock') as typeof import('./stream-deadlock');
      this.streamDeadlock = new StreamDeadlockDetector(this.farm);
    }
    // Now, because a stuck worker may keep the call from ever being encoded.
    if (timeout !== undefined) this.allowFor(timeout);
  }

  allowFor(timeout: number): void {
    if (timeout >= this.shortest) return;
    this.farm.workers.listenToSupervisor();
    this.farm.supervisor.setShortestTimeout(timeout);
    this.shortest = timeout;
    this.start();
  }

  start(): void {
    if (this.running) return;
    this.running = true;
    this.farm.timers.after(CHECK_MS, this.check, { ref: false });
  }

  private readonly check = (): void => {
    const { crashHandler, workers, dispatcher, driver, settings, supervisor } = this.farm;
    const timeout = Math.min(this.stalledTimeout, this.shortest, settings.taskTimeout ?? Infinity);
    const setupMs = settings.setupTimeout ?? Math.max(timeout, SETUP_MS);
    const readyMs = Math.max(timeout, LEAST_MS);
    const { revoked, evicted, anyStalled } = dispatcher.checkStalls(
      checksIn(setupMs),
      checksIn(readyMs),
    );
    this.stalledTimeout = anyStalled ? timeout : Infinity;
    for (const worker of revoked) workers.handle(worker)?.revokePayload();
    for (const worker of evicted) {
      const starting = !dispatcher.isReady(worker);
      crashHandler.evict(worker, starting, starting ? setupMs : readyMs);
    }
    this.running = false;
    driver.drive();
    this.streamDeadlock?.check();
    if (driver.unsettled > 0 || anyStalled) this.start();
    if (driver.unsettled > 0 || this.shortest === Infinity) return;
    this.shortest = Infinity;
    supervisor.setShortestTimeout(undefined);
  };
}
