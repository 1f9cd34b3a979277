import { MAX_RETAINED_BYTES } from './format';

/** A buffer that is reused from message to message, and a position in it. */
export class ReusableBuffer {
  bytes!: Buffer;
  protected view!: DataView;
  /** The length of `bytes`. */
  protected capacity = 0;
  position = 0;

  constructor(private readonly initialSize: number) {
    this.allocate(initialSize);
  }

  /** Replaces the buffer with an uninitialised one. */
  protected allocate(size: number): void {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.capacity = size;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, size);
  }

  /** Lets go of a buffer that a large message left behind. */
  trim(): void {
    if (this.capacity > MAX_RETAINED_BYTES) this.allocate(this.initialSize);
  }
}
