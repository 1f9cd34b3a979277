import type { Dispatcher } from '../../../binding';
import type { OpenCalls } from '../call/open-calls';
import { CHECK_MS } from './stall-watch';

const JAMMED_MS = 2000;

/**
 * Warns, once, of calls that can only wait for a stream's reader, which may be waiting for them.
 * That cannot be told from a slow reader, so it is no error.
 */
export class StreamJam {
  private checks = 0;
  private consumed = 0;
  private warned = false;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly calls: OpenCalls,
    private readonly workers: number,
  ) {}

  /** To be called every `CHECK_MS`. */
  check(unsettled: number): void {
    if (this.warned) return;
    const running = Array.from({ length: this.workers }, (_, worker) =>
      this.calls.get(this.dispatcher.currentCall(worker) ?? -1),
    ).filter((call) => call !== undefined);
    const held = running.length > 0 && running.every((call) => call.control.flow?.hasUnread);
    const consumed = running.reduce((sum, call) => sum + (call.control.flow?.consumed ?? 0), 0);
    const jammed = held && unsettled > running.length && consumed === this.consumed;
    [this.checks, this.consumed] = [jammed ? this.checks + 1 : 0, consumed];
    if (this.checks * CHECK_MS < JAMMED_MS) return;
    this.warned = true;
    process.emitWarning(
      `A call is waiting for the worker that runs the stream of ${running[0]!.method.name}(), whose ` +
        `reader has taken nothing for ${JAMMED_MS} ms. If that reader is waiting for the call, neither will ` +
        'ever end. Make such calls after the loop, or on another farm, or have more workers than streams',
      { code: 'ERR_STREAM_HOLDS_WORKER' },
    );
  }
}
