import type { Dispatcher } from '../../../binding';
import { after } from '../../timers';
import type { Settings } from '../settings';

export const CHECK_MS = 100;
/** However short a timeout is, a busy machine or a long garbage collection costs no worker. */
const LEAST_MS = 1000;
/** `setupTimeout`, where calls have a timeout and it is not given. */
const SETUP_MS = 60_000;

export interface StallEvents {
  /** The shortest timeout in use. Infinity if there is none. */
  timeout(): number;
  /** The call that was last delivered to this worker has been taken back. */
  revoke(worker: number): void;
  /** This worker has kept a call waiting for `ms`, and must be killed. */
  evict(worker: number, starting: boolean, ms: number): void;
  /** A check is done. True if calls are open. */
  checked(): boolean;
}

function checksIn(ms: number): number | undefined {
  return ms / CHECK_MS < 2 ** 31 ? Math.ceil(ms / CHECK_MS) : undefined;
}

/** While there are calls, has the scheduler look for workers that are stuck outside one. */
export class StallWatch {
  private running = false;
  /** Kept while a worker is stalled, though the call that had this timeout may have moved on. */
  private timeout = Infinity;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly settings: Settings,
    private readonly events: StallEvents,
  ) {}

  start(): void {
    if (this.running) return;
    this.running = true;
    after(CHECK_MS, this.check, { ref: false });
  }

  private readonly check = (): void => {
    const { dispatcher, events } = this;
    const timeout = Math.min(this.timeout, events.timeout());
    const setupMs = this.settings.setupTimeout ?? Math.max(timeout, SETUP_MS);
    const readyMs = Math.max(timeout, LEAST_MS);
    const { revoked, evicted, any } = dispatcher.checkStalls(checksIn(setupMs), checksIn(readyMs));
    this.timeout = any ? timeout : Infinity;
    for (const worker of revoked) events.revoke(worker);
    for (const worker of evicted) {
      const starting = !dispatcher.isReady(worker);
      events.evict(worker, starting, starting ? setupMs : readyMs);
    }
    this.running = false;
    if (events.checked() || any) this.start();
  };
}
