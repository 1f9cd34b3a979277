import { type FrameKind, type Handle, SendFlag } from '../../binding';
import { type Message, releaseMessage } from '../codec/messages';
import { type Native, native } from '../native';
import { now } from '../timers';

/** The part of a worker that differs between processes and threads. */
export interface Link {
  /** Rings the parent's bell. */
  ring(): void;
  /** Stops keeping the event loop alive. */
  letGo(): void;
  carry(values: unknown[]): void;
  takePortValues(): unknown[];
}

const NOTHING = new Uint8Array(0);
const LAST_FLUSH_MS = 2000;

/** Sends frames to the parent. What the ring cannot take waits here; nothing blocks. */
export class Outbox {
  /** Frames are waiting, and the bell will ring when there is room for them. */
  blocked = false;
  private readonly native = native();
  private readonly sendBytes: ReturnType<Native['bindSend']>;

  constructor(
    private readonly port: Handle<'port'>,
    private readonly link: Link,
  ) {
    this.sendBytes = this.native.bindSend(port);
  }

  send(kind: FrameKind, message: Message): void {
    try {
      const { bytes, position, attachments, portValues } = message;
      if (portValues) this.link.carry(portValues);
      this.follow(
        attachments
          ? this.native.sendParts(this.port, kind, bytes, position, attachments)
          : this.sendBytes(kind, bytes, position),
      );
    } finally {
      releaseMessage(message);
    }
  }

  signal(kind: FrameKind): void {
    this.follow(this.sendBytes(kind, NOTHING, 0));
  }

  flush(): void {
    if (this.blocked) this.follow(SendFlag.Backlog);
  }

  /** For a worker that is exiting, and has no event loop left to wait in. */
  flushNow(): void {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (const end = now() + LAST_FLUSH_MS; this.blocked && now() < end; this.flush()) {
      Atomics.wait(pause, 0, 0, 1);
    }
  }

  private follow(flags: number): void {
    for (; ; flags = this.native.flush(this.port)) {
      if (flags & SendFlag.Ring) this.link.ring();
      if (!(flags & SendFlag.Backlog)) break;
    }
    this.blocked = (flags & SendFlag.Blocked) !== 0;
  }
}
