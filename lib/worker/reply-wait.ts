import { FrameKind } from '../../binding';
import { hasOtherWork, type KeepsAlive } from '../other-work';
import { after, type Cancel, MAX_DELAY } from '../timers';
import type { Outbox } from './outbox';
import { ONLY_WAITING_MS } from './protocol';

const keepAlive = (): Cancel => after(MAX_DELAY, () => {});

/**
 * Lasts while a worker waits for replies in its event loop. It keeps the worker alive, which the
 * connection to the parent no longer does once the worker has been told to exit.
 *
 * It also tells the parent at intervals if the worker has nothing else to do. A call need not await
 * its request, so without that the parent could not be certain of a deadlock.
 */
export class ReplyWait implements KeepsAlive {
  private cancelKeepAlive = keepAlive();
  private cancelReport: Cancel;

  constructor(
    private readonly outbox: Outbox,
    private readonly connection: KeepsAlive,
  ) {
    this.cancelReport = this.reportLater();
  }

  end(): void {
    this.cancelKeepAlive();
    this.cancelReport();
  }

  suspendKeepAlive(): () => void {
    this.cancelKeepAlive();
    return () => void (this.cancelKeepAlive = keepAlive());
  }

  private reportLater(): Cancel {
    const report = (): void => {
      if (!hasOtherWork([this, this.connection])) this.outbox.sendEmpty(FrameKind.OnlyWaiting);
      this.cancelReport = this.reportLater();
    };
    return after(ONLY_WAITING_MS, report, { ref: false });
  }
}
