import { codedError } from '../../errors';
import { CHECK_MS } from './watchdog';
import type { Wiring } from './wiring';

const JAMMED_MS = 2000;
const CODE = 'ERR_STREAM_HOLDS_WORKER';

/**
 * Notices calls that can only wait for a stream's reader, which may be waiting for them. That cannot
 * be told from a slow reader, so it is a warning, given once.
 */
export class StreamDeadlockDetector {
  /** While this is set, the reader is blocked for certain, and it is an error. */
  onDeadlock: ((error: Error) => void) | undefined;
  private checks = 0;
  private consumed = 0;
  private warned = false;

  constructor(private readonly farm: Wiring) {}

  /** To be called every `CHECK_MS`. */
  check(): void {
    if (this.warned && !this.onDeadlock) return;
    const { calls, dispatcher, driver, settings } = this.farm;
    const running = Array.from({ length: settings.numWorkers }, (_, worker) =>
      calls.get(dispatcher.currentCall(worker) ?? -1),
    ).filter((call) => call !== undefined);
    const held = running.length > 0 && running.every((call) => call.control.stream?.hasUnread);
    const consumed = running.reduce((sum, call) => sum + (call.control.stream?.consumed ?? 0), 0);
    const jammed = held && driver.unsettled > running.length && consumed === this.consumed;
    [this.checks, this.consumed] = [jammed ? this.checks + 1 : 0, consumed];
    if (this.checks * CHECK_MS < JAMMED_MS) return;
    this.checks = 0;
    const message =
      `A call is waiting for the worker that runs the stream of ${running[0]!.method.name}(), whose ` +
      `reader has taken nothing for ${JAMMED_MS} ms. If that reader is waiting for the call, neither will ` +
      'ever end. Make such calls after the loop, or on another farm, or have more workers than streams';
    if (this.onDeadlock) return this.onDeadlock(codedError(CODE, message));
    this.warned = true;
    process.emitWarning(message, { code: CODE });
  }
}
