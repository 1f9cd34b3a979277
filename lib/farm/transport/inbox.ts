import { Field, FrameKind } from '../../../binding';
import { Decoder } from '../../codec/decoder';
import { native } from '../../native';
import { rethrow } from '../../timers';
import { encodeControlWord } from '../../worker/protocol';
import type { Call } from '../call/call';
import { recordCallFailure, recordUnattributedFailure } from '../call/soft-failures';
import type { Wiring } from './wiring';

/** The most frames read between two turns of the event loop. */
const BATCH = 1024;

/** Reads what workers have sent, and gives it to their calls. The farm must be driven afterwards. */
export class Inbox {
  /** A batch is being read, from a buffer that another would overwrite. */
  isReading = false;
  private readonly native = native();
  private readonly decoder = new Decoder(256 << 10);
  private readonly index = new Uint32Array(BATCH * Field.Count);
  private sender = 0;
  private start = 0;
  private length = 0;

  constructor(private readonly farm: Wiring) {
    this.decoder.source = {
      takePortValues: () => farm.workers.handle(this.sender)!.takePortValues(),
      readAttachment: (into) => this.native.receiveAttachment(farm.handle, this.sender, into),
    };
  }

  /** Reads one batch, after a brief wait. False if there was none: the next frame rings the bell. */
  poll(only?: number): boolean {
    const { decoder, index } = this;
    const count = this.native.receive(this.farm.handle, decoder.bytes, index, only);
    if (count < 0) decoder.reserve(-count);
    this.start = 0;
    this.isReading = true;
    try {
      for (let row = 0; row < count * Field.Count; row += Field.Count) {
        this.sender = index[row + Field.Worker]!;
        this.length = index[row + Field.Length]!;
        this.onFrame(index[row + Field.Kind]!, this.sender, index[row + Field.Call]!);
        this.start += this.length;
      }
    } finally {
      this.isReading = false;
    }
    if (count > 0) decoder.trim();
    return count !== 0;
  }

  /** Reads all that a worker has sent. It must have stopped sending. */
  drain(worker: number): void {
    while (this.poll(worker));
  }

  /** Tells a call's worker how far its stream has been read, and whether to stop. */
  signal(id: number, call: Call, worker: number): void {
    const { calls, workers, dispatcher } = this.farm;
    if (calls.get(id) !== call) return;
    dispatcher.setControlWord(
      id,
      encodeControlWord(call.control.stream?.consumed ?? 0, call.isSettled),
    );
    workers.handle(worker)?.wake();
  }

  private value(): unknown {
    this.decoder.open(this.start, this.length);
    return this.decoder.body();
  }

  private onFrame(kind: FrameKind, worker: number, id: number): void {
    const { calls, workers } = this.farm;
    if (kind === FrameKind.Returned || kind === FrameKind.Threw) {
      const call = calls.remove(id);
      workers.onCallSettled(worker);
      try {
        if (kind === FrameKind.Returned) calls.complete(call, this.value());
        else call.reject(this.value());
      } catch (error) {
        call.reject(error);
      }
    } else if (kind === FrameKind.Leaving) {
      workers.expectExit(worker);
      if (this.farm.dispatcher.currentCall(worker) === null) workers.onCallSettled(worker);
    } else if (kind !== FrameKind.Ready) {
      this.onNotice(kind, worker, id);
    }
  }

  /** A frame with a value, that does not end its call. */
  private onNotice(kind: FrameKind, worker: number, id: number): void {
    const { calls, workers, driver, warnOfEmptied } = this.farm;
    const call = calls.get(id);
    let value: unknown;
    try {
      value = this.value();
    } catch (error) {
      if (kind === FrameKind.Custom || kind === FrameKind.Item) return call?.reject(error);
      value = kind === FrameKind.Fatal ? error : { error, groups: [] };
    }
    try {
      // After the batch, so that a listener may make a blocking call.
      if (kind === FrameKind.Custom) driver.afterSteps(() => call?.emit(value));
      else if (kind === FrameKind.Fatal) workers.setFatalError(worker, value);
      else if (kind === FrameKind.SoftFailure) recordCallFailure(value, call);
      else if (kind === FrameKind.Warning)
        (call?.control.onEmptied ?? warnOfEmptied)(String(value));
      else if (kind === FrameKind.UnattributedFailure) recordUnattributedFailure(value);
      else call?.control.stream?.push(value, () => this.signal(id, call, worker));
    } catch (error) {
      rethrow(error);
    }
  }
}
