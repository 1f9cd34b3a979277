import { emptiedWarning, type Message, releaseMessage } from '../../codec/messages';
import { type Native, native } from '../../native';
import type { WorkerConfig } from '../../worker/protocol';
import type { Call } from '../call/call';
import type { OpenCalls, Step } from '../call/open-calls';
import type { WarnOfEmptied } from './transport';
import type { Watchdog } from './watchdog';

/** Encodes the arguments of calls, and copies them to the segment. */
export class Sender {
  private readonly native = native();
  private readonly submitPlain: ReturnType<Native['bindSubmitPlain']>;

  constructor(
    private readonly calls: OpenCalls,
    private readonly watchdog: Watchdog,
    private readonly warnOfEmptied: WarnOfEmptied,
    private readonly config: WorkerConfig,
  ) {
    this.submitPlain = this.native.bindSubmitPlain(calls.nativeHandle);
  }

  /**
   * Implements `Transport.submit`. If `hasRoom` is false, encoding waits for an `Encode` step.
   * A call that transfers objects never waits, because it must take them from the caller now.
   */
  submit(call: Call, hasRoom: boolean): Step | undefined {
    const { calls } = this;
    if (!hasRoom && !call.control.transfer) return calls.submitUnencoded(call);
    const message = this.encode(call);
    if (message === undefined) return undefined;
    const { key, priority, policy } = call;
    const { bytes, position, attachments, portPayload } = message;
    const id = calls.add(call);
    try {
      // A getter in the arguments may have ended the farm. `end()` then rejects the open call.
      if (calls.isEnded) return undefined;
      if (key === undefined && priority === undefined && !policy && !attachments && !portPayload)
        return this.submitPlain(id, bytes, position);
      return this.native.submitEncoded(
        calls.nativeHandle,
        id,
        bytes,
        position,
        key,
        priority,
        policy,
        attachments,
        /* delivered: the call needs a `Deliver` step */ portPayload && true,
      );
    } catch (error) {
      calls.remove(id).reject(error);
      return undefined;
    } finally {
      releaseMessage(message);
    }
  }

  /** Carries out an `Encode` step. A call that cannot be sent is rejected and removed. */
  encodeQueued(id: number): void {
    const { calls } = this;
    const call = calls.get(id)!;
    const message = this.encode(call);
    if (message !== undefined) {
      try {
        const { bytes, position, attachments, portPayload } = message;
        return this.native.storeEncoded(
          calls.nativeHandle,
          id,
          bytes,
          position,
          attachments,
          /* delivered */ portPayload && true,
        );
      } catch (error) {
        call.reject(error);
      } finally {
        releaseMessage(message);
      }
    }
    calls.dispatcher.dropUnencodable(id);
    calls.remove(id);
  }

  /** If the arguments cannot be sent, this rejects the call and returns undefined. */
  private encode(call: Call): Message | undefined {
    const timeout = call.control.timeout ?? this.config.taskTimeout;
    try {
      if (timeout !== undefined) this.watchdog.expectTimeout(timeout);
      const { args } = call;
      const message = call.encode(this.config);
      if (message.emptied !== undefined) {
        this.warnOfEmptied(() =>
          emptiedWarning(message, args, `the arguments of ${call.method.name}()`),
        );
      }
      return message;
    } catch (error) {
      call.reject(error);
      return undefined;
    }
  }
}
