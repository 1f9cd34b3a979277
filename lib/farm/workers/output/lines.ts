// What is done to one worker's output, before it joins the others'.

import { after, type Cancel } from '../../../timers';

const PARTIAL_LINE_MS = 50;
const PARTIAL_LINE_BYTES = 1 << 20;
const TAIL_BYTES = 8 << 10;
const NEWLINE = 10;

/** Briefly holds back a worker's unfinished line, so that another's output does not cut into it. */
export class LineJoiner {
  private held: Buffer[] = [];
  private heldBytes = 0;
  private cancel: Cancel | undefined;

  constructor(private readonly write: (lines: Buffer) => void) {}

  add(chunk: Buffer): void {
    const tooLong = this.heldBytes + chunk.length > PARTIAL_LINE_BYTES;
    const whole = tooLong ? chunk.length : chunk.lastIndexOf(NEWLINE) + 1;
    if (whole > 0) {
      this.held.push(whole === chunk.length ? chunk : chunk.subarray(0, whole));
      this.flush();
    }
    if (whole < chunk.length) {
      this.held.push(chunk.subarray(whole));
      this.heldBytes += chunk.length - whole;
      this.cancel ??= after(PARTIAL_LINE_MS, () => this.flush());
    }
  }

  flush(): void {
    const { held } = this;
    this.cancel?.();
    [this.held, this.heldBytes, this.cancel] = [[], 0, undefined];
    if (held.length > 0) this.write(held.length === 1 ? held[0]! : Buffer.concat(held));
  }
}

/** The last bytes of a stream. */
export class Tail {
  private chunks: Buffer[] = [];
  private size = 0;

  add(chunk: Buffer): void {
    this.chunks.push(chunk.subarray(-TAIL_BYTES));
    this.size += chunk.length;
    if (this.size > 2 * TAIL_BYTES) [this.chunks, this.size] = [[this.bytes()], TAIL_BYTES];
  }

  text(): string {
    return this.bytes().toString();
  }

  private bytes(): Buffer {
    return Buffer.concat(this.chunks).subarray(-TAIL_BYTES);
  }
}
