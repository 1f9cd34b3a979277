import { Field, type FrameKind, type Handle } from '../../../binding';
import { Decoder } from '../../codec/decoder';
import { native } from '../../native';

/** The most frames read between two turns of the event loop. */
const BATCH = 1024;

export interface Recipient {
  /** While this runs, `Inbox.value` gives the frame's value. */
  onFrame(kind: FrameKind, worker: number, call: number): void;
  takeCarried(worker: number): unknown[];
}

/** Reads what workers have sent. */
export class Inbox {
  private readonly native = native();
  private readonly decoder = new Decoder(256 << 10);
  private readonly index = new Uint32Array(BATCH * Field.Count);
  private sender = 0;
  private start = 0;
  private length = 0;

  constructor(
    private readonly farm: Handle<'farm'>,
    private readonly recipient: Recipient,
  ) {
    this.decoder.source = {
      takeCarried: () => recipient.takeCarried(this.sender),
      readAttachment: (into) => this.native.receiveAttachment(farm, this.sender, into),
    };
  }

  /** Reads one batch, after a brief wait. False if there was none: the next frame rings the bell. */
  poll(only?: number): boolean {
    const { decoder, index } = this;
    const count = this.native.receive(this.farm, decoder.bytes, index, only);
    if (count < 0) decoder.reserve(-count);
    this.start = 0;
    for (let row = 0; row < count * Field.Count; row += Field.Count) {
      this.sender = index[row + Field.Worker]!;
      this.length = index[row + Field.Length]!;
      this.recipient.onFrame(index[row + Field.Kind]!, this.sender, index[row + Field.Call]!);
      this.start += this.length;
    }
    if (count > 0) decoder.trim();
    return count !== 0;
  }

  /** Reads all that a worker has sent. It must have stopped sending. */
  drain(worker: number): void {
    while (this.poll(worker));
  }

  value(): unknown {
    this.decoder.open(this.start, this.length);
    return this.decoder.body();
  }
}
