import { MAX_RETAINED_BYTES } from './format';

/** The base of `Reader` and `Writer`: a buffer that is reused from message to message. */
export class ReusableBuffer {
  bytes!: Buffer;
  /** A view of the same memory as `bytes`. */
  protected view!: DataView;
  /** The length of `bytes`. */
  protected capacity = 0;
  /** The offset in `bytes` at which the next read or write happens. */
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

  /**
   * Shrinks the buffer to its initial size if it has grown past `MAX_RETAINED_BYTES`. The content
   * is then lost. This never throws, because callers trim after they have sent or read a message.
   */
  trim(): void {
    if (this.capacity <= MAX_RETAINED_BYTES) return;
    try {
      this.allocate(this.initialSize);
    } catch {
      // The large buffer still works, and the next `trim` tries again.
    }
  }
}
