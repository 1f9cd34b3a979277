import { type CallPolicy, Repeat } from '../../../binding';
import {
  controlledMethod,
  type CodecOptions,
  encodeCall,
  type Message,
  type Method,
  releaseMessage,
} from '../../codec/messages';
import { discardTransferred } from '../../codec/port-payload';
import { codedError, messageOf } from '../../errors';
import type { ControlHeader } from '../../worker/protocol';
import type { Abortable, AbortListeners } from './abort-listeners';
import { Call, type CallControl } from './call';

/** Returns the error for a call whose objects could not be transferred. */
export function transferError(call: Call, cause: unknown): Error {
  const message = `Cannot transfer to ${call.method.name}(): ${messageOf(cause)}`;
  return codedError('ERR_NOT_CLONEABLE', message, { cause });
}

/** A call with options. It is a class of its own so that plain calls stay small and fast. */
export class ControlledCall extends Call implements Abortable {
  id: number | undefined;
  private onSettled: (() => void) | undefined;
  cancelGracePeriod: (() => void) | undefined;
  private settled = false;

  constructor(
    method: Method,
    args: unknown[],
    private readonly options: CallControl,
  ) {
    super(method, args);
    // `Call.reject` also goes through `resolve`, so this wrapper sees both outcomes.
    const { resolve } = this;
    this.resolve = (value) => {
      this.settled = true;
      this.onSettled?.();
      resolve(value);
    };
  }

  override get control(): Readonly<CallControl> {
    return this.options;
  }

  override get policy(): CallPolicy | undefined {
    const { pinnedWorker, retries, stream, transfer } = this.options;
    // A stream cannot run twice, because its items may have been read. Transferred objects can be
    // given to only one worker.
    let repeat = stream ? Repeat.NotAfterStart : Repeat.Allowed;
    if (transfer?.length) repeat = Repeat.NotAfterDelivery;
    if (repeat === Repeat.Allowed && pinnedWorker === undefined && retries === undefined)
      return super.policy;
    const maxRetries = retries === undefined ? undefined : Math.min(retries, 2 ** 32 - 1);
    return { ...super.policy, pinnedWorker, maxRetries, repeat };
  }

  override get isSettled(): boolean {
    return this.settled;
  }

  override onAdded(id: number): void {
    this.id = id;
    this.options.stream?.onCallOpened();
  }

  override onRemoved(): void {
    this.id = undefined;
    this.cancelGracePeriod?.();
    // A payload that has been transferred to a thread is no longer here.
    if (this.portPayload) discardTransferred(this.portPayload);
    this.options.stream?.onCallClosed();
  }

  override watchSignal(aborts: AbortListeners): boolean {
    const { signal } = this.options;
    if (signal?.aborted) this.reject(signal.reason);
    else if (signal) this.onSettled = aborts.watch(this, signal);
    return !this.settled;
  }

  abort(reason: unknown): void {
    // A stream's promise need not be awaited: its reader has either stopped, or gets the reason at
    // its next read.
    if (this.options.stream) this.abandon(reason);
    else this.reject(reason);
  }

  protected override createSameKind(method: Method, args: unknown[]): Call {
    return new ControlledCall(method, args, this.options);
  }

  protected override encodeArguments(codecOptions: CodecOptions): Message {
    const { timeout, stream, transfer } = this.options;
    const transferred =
      codecOptions.threads && !codecOptions.json && transfer?.length ? [...transfer] : undefined;
    // JSON cannot hold Infinity, so the largest finite number stands for it.
    const header: ControlHeader = [
      timeout === undefined ? null : Math.min(timeout, Number.MAX_VALUE),
      !!stream,
    ];
    const args = [...header, ...this.args!];
    const message = encodeCall(
      codecOptions,
      controlledMethod(this.method),
      args,
      transferred && new Set(transferred),
    );
    if (!transferred) return message;
    try {
      // The objects must leave the caller now, as with `postMessage`, but the worker is not yet
      // known. So they are transferred into a clone, which is posted later.
      const payload = { id: 0, values: [], ...message.portPayload, transfer: transferred };
      this.portPayload = structuredClone(payload, { transfer: transferred });
      return message;
    } catch (cause) {
      releaseMessage(message);
      throw transferError(this, cause);
    }
  }
}
