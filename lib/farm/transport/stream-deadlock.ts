import { codedError } from '../../errors';
import type { OpenCalls } from '../call/open-calls';
import type { BlockingOperation } from '../driver';
import { CHECK_INTERVAL_MS } from './watchdog';

/** How long the farm must look deadlocked before that is reported. */
const SUSPECT_MS = 2000;
const CODE = 'ERR_STREAM_HOLDS_WORKER';

/**
 * Notices when calls are waiting, and every busy worker runs a stream whose reader has stopped
 * taking items. If the reader is awaiting one of those calls, neither can ever finish.
 *
 * A reader that is only slow looks the same, so the result is a warning, given once. While the
 * parent is blocked no reader can run, so the deadlock is certain, and the blocking call fails.
 */
export class StreamDeadlockDetector {
  /** At how many checks in a row the farm has looked deadlocked. */
  private suspectChecks = 0;
  /** How many items the running streams' readers had taken at the last check. */
  private lastConsumed = 0;
  private hasWarned = false;

  constructor(
    private readonly calls: OpenCalls,
    private readonly numWorkers: number,
  ) {}

  /**
   * Must be called every `CHECK_INTERVAL_MS`.
   *
   * @param blockedOn The blocking call that the parent waits for. It must have been submitted, or a
   *   worker that is free to run it would not count as running.
   */
  check(blockedOn: BlockingOperation | undefined): void {
    if (this.hasWarned && !blockedOn) return;
    const running = Array.from({ length: this.numWorkers }, (_, worker) =>
      this.calls.currentOf(worker),
    ).flat();
    const allUnread = running.length > 0 && running.every((call) => call.control.stream?.hasUnread);
    const othersWait = this.calls.outstanding > running.length;
    const consumed = running.reduce((sum, call) => sum + (call.control.stream?.consumed ?? 0), 0);
    const isSuspect = allUnread && othersWait && consumed === this.lastConsumed;
    this.suspectChecks = isSuspect ? this.suspectChecks + 1 : 0;
    this.lastConsumed = consumed;
    if (this.suspectChecks * CHECK_INTERVAL_MS < SUSPECT_MS) return;

    this.suspectChecks = 0;
    const message =
      `A call is waiting for the worker that runs the stream of ${running[0]!.method.name}(), whose ` +
      `reader has taken nothing for ${SUSPECT_MS} ms. If that reader is waiting for the call, neither will ` +
      'ever end. Make such calls after the loop, or on another farm, or have more workers than streams';
    if (blockedOn) return blockedOn.fail(codedError(CODE, message));
    this.hasWarned = true;
    process.emitWarning(message, { code: CODE });
  }
}
