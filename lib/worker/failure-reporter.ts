import { FrameKind } from '../../binding';
import { type CodecOptions, encodeFailure, encodeThrown, summarizeError } from '../codec/messages';
import type { Failure } from '../errors';
import { setImmediate } from '../timers';
import type { CallScope, Failures } from '../worker-hooks';
import type { Outbox } from './outbox';
import type { RunningCall } from './running-call';
import { callScope, leftovers } from './soft-failures';

/** Tells the parent of a worker's soft failures, and of the error that the worker dies of. */
export class FailureReporter {
  private fatal: { error: unknown } | undefined;
  private isExiting = false;

  constructor(
    private readonly outbox: Outbox,
    private readonly codecOptions: CodecOptions,
  ) {
    process.on('uncaughtExceptionMonitor', this.onUncaught);
  }

  /** Stops listening, in a worker that outlives its farm. */
  close(): void {
    process.off('uncaughtExceptionMonitor', this.onUncaught);
  }

  private readonly onUncaught = (error: unknown): void => {
    this.setFatalError(error);
    // If the worker survives until this runs, the user's own handler has dealt with the error.
    setImmediate(() => (this.fatal = undefined));
  };

  setFatalError(error: unknown): void {
    this.fatal = { error };
  }

  /** Sends the failures that the call has recorded in `scope`. */
  sendOfCall(call: RunningCall, scope: CallScope | undefined): void {
    this.send(FrameKind.SoftFailure, scope?.take(), call);
  }

  sendUnattributed(failures: Failures | undefined): void {
    this.send(FrameKind.UnattributedFailure, failures);
    if (this.isExiting) this.outbox.flushBlocking();
  }

  /** Sends all that is left, for a worker that is exiting or is about to be kept. */
  sendAtExit(isInCall: boolean): void {
    this.isExiting = true;
    const { fatal, codecOptions, outbox } = this;
    if (fatal) outbox.send(FrameKind.Fatal, encodeThrown(codecOptions, fatal.error));
    this.send(
      isInCall ? FrameKind.SoftFailure : FrameKind.UnattributedFailure,
      callScope()?.take(),
    );
    for (const failures of leftovers()) this.send(FrameKind.UnattributedFailure, failures);
    outbox.flushBlocking();
  }

  /** A failure that cannot be sent whole, as for lack of memory, is sent as a summary. */
  private send(kind: FrameKind, failures: Failures | undefined, call?: RunningCall): void {
    if (failures === undefined) return;
    const send = (failure: Failure): void => {
      const message = encodeFailure(this.codecOptions, failure);
      call?.select();
      this.outbox.send(kind, message);
    };
    for (const failure of failures.entries()) {
      try {
        send(failure);
      } catch (reason) {
        send({ ...failure, error: summarizeError(failure.error, reason) });
      }
    }
  }
}
