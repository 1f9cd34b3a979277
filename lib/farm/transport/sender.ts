import {
  type CodecOptions,
  type Message,
  releaseMessage,
  emptiedWarning,
} from '../../codec/messages';
import { type Native, native } from '../../native';
import type { Call } from '../call/call';
import type { Wiring } from './wiring';

/** Puts calls' arguments in the shared memory. A number that is returned is the next step. */
export class Sender {
  readonly step: () => number;
  private readonly native = native();
  private readonly submitBytes: ReturnType<Native['bindSubmit']>;

  constructor(
    private readonly farm: Wiring,
    readonly codecOptions: CodecOptions,
  ) {
    this.step = this.native.bindStep(farm.handle);
    this.submitBytes = this.native.bindSubmit(farm.handle);
  }

  /** Encodes the call at once, and queues it with its bytes. Behind a backlog, that waits. */
  submit(call: Call, hasRoom: boolean): number | undefined {
    if (!hasRoom && !call.control.transfer) return undefined;
    const message = this.encode(call);
    if (message === undefined) return this.step();
    const { key, priority, policy } = call;
    const { bytes, position, attachments, portValues } = message;
    const id = this.farm.calls.add(call);
    try {
      // A getter may have ended the farm.
      if (this.farm.driver.ended) return this.step();
      return key === undefined && priority === undefined && !policy && !attachments && !portValues
        ? this.submitBytes(id, bytes, position)
        : this.native.submitParts(
            this.farm.handle,
            id,
            bytes,
            position,
            key,
            priority,
            policy,
            attachments,
            portValues && true,
          );
    } catch (error) {
      this.farm.calls.remove(id).reject(error);
      return this.step();
    } finally {
      releaseMessage(message);
    }
  }

  /** Answers a `Deliver` step. */
  deliver(id: number): void {
    const cargo = this.farm.calls.get(id)!.portPayload!;
    this.farm.workers.handle(this.farm.dispatcher.workerOfCall(id))?.postPayload(cargo);
  }

  /** Answers an `Encode` step. */
  stage(id: number): number {
    const call = this.farm.calls.get(id)!;
    const message = this.encode(call);
    if (message !== undefined) {
      try {
        const { bytes, position, attachments, portValues } = message;
        return this.native.stage(
          this.farm.handle,
          id,
          bytes,
          position,
          attachments,
          portValues && true,
        );
      } catch (error) {
        call.reject(error);
      } finally {
        releaseMessage(message);
      }
    }
    this.farm.dispatcher.withdraw(id);
    this.farm.calls.remove(id);
    return this.step();
  }

  /** Rejects the call if its arguments cannot be sent. */
  private encode(call: Call): Message | undefined {
    const timeout = call.control.timeout ?? this.farm.settings.taskTimeout;
    try {
      if (timeout !== undefined) this.farm.watch.allowFor(timeout);
      const { args } = call;
      const message = call.encode(this.codecOptions);
      if (message.emptied !== undefined) {
        this.farm.warnOfEmptied(() =>
          emptiedWarning(message, args, `the arguments of ${call.method.name}()`),
        );
      }
      return message;
    } catch (error) {
      return void call.reject(error);
    }
  }
}
