import { FrameField, FrameKind } from '../../../binding';
import { Decoder } from '../../codec/decoder';
import { isOutOfMemory } from '../../codec/format';
import { messageOf } from '../../errors';
import { native } from '../../native';
import { now, rethrow } from '../../timers';
import type { Abortable } from '../call/abort-listeners';
import type { Call } from '../call/call';
import { markAsLackingCallSite } from '../call/call-site';
import type { OpenCalls } from '../call/open-calls';
import {
  isRepeatedByRetry,
  recordCallFailure,
  recordUnattributedFailure,
} from '../call/soft-failures';
import type { Driver } from '../driver';
import type { WorkerSet } from '../workers/worker-set';
import { noMemoryError } from './call-errors';
import type { Interrupter } from './interrupter';
import type { RequestBody, RequestServer } from './request-server';
import type { WarnOfEmptied } from './transport';

/** The most frames that one `read` takes, so that a busy farm lets the event loop turn. */
const MAX_BATCH = 1024;

/**
 * Reads the frames that workers have sent, decodes them, and passes each to its call. The addon
 * has already told the scheduler about them, so `Ready` and `Deadline` need nothing here.
 * src/channel/frame/mod.rs explains each `FrameKind`.
 */
export class Inbox {
  private readonly native = native();
  /** The addon copies a batch's payloads into the decoder's buffer, one after another. */
  private readonly decoder = new Decoder(256 << 10);
  /** The addon describes each frame of a batch here, in one row of `FrameField`s. */
  private readonly index = new Uint32Array(MAX_BATCH * FrameField.Count);
  /** The worker that sent the frame being handled. */
  private sender = 0;
  /** Where that frame's payload lies in the decoder's buffer. */
  private start = 0;
  private length = 0;
  /** The size of that frame's message, if the addon has dropped it for lack of memory. */
  private droppedLength = 0;

  constructor(
    private readonly calls: OpenCalls,
    private readonly workers: WorkerSet,
    private readonly driver: Pick<Driver, 'postpone'>,
    private readonly interrupter: Interrupter,
    private readonly warnOfEmptied: WarnOfEmptied,
    private readonly requestServer: () => RequestServer,
  ) {
    this.decoder.source = {
      takePortValues: (id) => workers.get(this.sender)!.takePayload(id)?.values,
      readAttachment: (into) =>
        this.native.receiveAttachment(calls.nativeHandle, this.sender, into),
    };
  }

  /**
   * Reads one batch of frames, and returns whether more may follow. Only `Driver.readFrames` may
   * call this, because a nested read would overwrite the buffers.
   */
  read(onlyWorker?: number): boolean {
    const { calls, decoder, index } = this;
    const count = this.native.receiveFrames(calls.nativeHandle, decoder.bytes, index, onlyWorker);
    // A negative count means that the next frame is incomplete or does not fit. Its magnitude is
    // the least size that the buffer must have for the next read.
    if (count < 0) this.makeRoom(-count);
    this.start = 0;
    for (let row = 0; row < count * FrameField.Count; row += FrameField.Count) {
      this.sender = index[row + FrameField.Worker]!;
      this.length = index[row + FrameField.Length]!;
      this.droppedLength = index[row + FrameField.DroppedLength]!;
      try {
        this.onFrame(index[row + FrameField.Kind]!, this.sender, index[row + FrameField.Call]!);
      } catch (error) {
        // The rest of the batch has left the ring buffers, and would be lost if this loop ended.
        rethrow(error);
      }
      this.start += this.length;
    }
    if (count > 0) decoder.trim();
    return count !== 0;
  }

  private makeRoom(length: number): void {
    try {
      this.decoder.reserve(length);
    } catch {
      this.native.dropFrames(this.calls.nativeHandle, length);
    }
  }

  /**
   * @param call The call that the frame belongs to, which an error then names.
   * @param isRequest Whether the payload has a function's name before its body.
   */
  private decodePayload(call: Call | undefined, isRequest = false): unknown {
    if (this.droppedLength > 0) throw noMemoryError(call, `${this.droppedLength} bytes`);
    try {
      this.decoder.open(this.start, this.length);
      if (isRequest) return [this.decoder.readMethod()[0], this.decoder.readBody()];
      return this.decoder.readBody();
    } catch (error) {
      throw isOutOfMemory(error) ? noMemoryError(call, messageOf(error)) : error;
    }
  }

  private onFrame(kind: FrameKind, worker: number, id: number): void {
    const { calls, workers } = this;
    if (kind === FrameKind.Returned || kind === FrameKind.Threw) {
      const call = calls.remove(id);
      try {
        if (kind === FrameKind.Returned) calls.complete(call, this.decodePayload(call));
        else call.reject(markAsLackingCallSite(this.decodePayload(call)));
      } catch (error) {
        call.reject(error);
      }
      workers.dismissIfDone(worker);
    } else if (kind === FrameKind.Leaving) {
      workers.markLeaving(worker);
      workers.dismissIfDone(worker);
    } else if (kind === FrameKind.Request) {
      const call = calls.get(id);
      this.requestServer().receive(
        worker,
        call,
        () => this.decodePayload(call, true) as RequestBody,
      );
    } else if (kind === FrameKind.OnlyWaiting) {
      this.requestServer().onlyWaitingAt[worker] = now();
    } else if (kind === FrameKind.Parking) {
      workers.markParking(worker);
    } else if (kind !== FrameKind.Ready && kind !== FrameKind.Deadline) {
      this.onNotification(kind, worker, id);
    }
  }

  /** Handles a frame that has a payload and does not end its call. */
  private onNotification(kind: FrameKind, worker: number, id: number): void {
    const { calls, workers } = this;
    const call = calls.get(id);
    let value: unknown;
    try {
      value = this.decodePayload(call);
    } catch (error) {
      if (kind === FrameKind.Custom || kind === FrameKind.Item) {
        call?.reject(error);
        // A stream's worker would wait for ever for the lost item to be read.
        if (call?.control.stream) this.interrupter.sendControlWord(call as Abortable, worker);
        return;
      }
      // An error or a soft failure must not be lost, so the decoder's error stands in for it.
      value = kind === FrameKind.Fatal ? error : { error, groups: [] };
    }
    switch (kind) {
      case FrameKind.Custom:
        // Listeners run after the batch, so that they may make blocking calls.
        return this.driver.postpone(() => call?.emit(value));
      case FrameKind.Item:
        // After a lost item, the reader must not get the later ones.
        if (call?.isSettled) return;
        return call?.control.stream?.push(value, () =>
          this.interrupter.sendControlWord(call as Abortable, worker),
        );
      case FrameKind.Fatal:
        return workers.setFatalError(worker, value);
      case FrameKind.SoftFailure:
        if (call && isRepeatedByRetry(value, call, workers.get(worker))) return;
        return recordCallFailure(value, call);
      case FrameKind.UnattributedFailure:
        return recordUnattributedFailure(value);
      case FrameKind.Parked: {
        // Keeping a worker frees its slot, which must not happen while its frames are being read.
        const handle = workers.get(worker);
        return this.driver.postpone(() => handle?.keep?.(String(value)));
      }
      case FrameKind.Heartbeat:
        return workers.debugged?.onHeartbeat(worker, workers.get(worker)!, String(value));
      case FrameKind.Warning:
        return (call?.control.onEmptied ?? this.warnOfEmptied)(String(value));
    }
  }
}
