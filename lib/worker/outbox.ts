import { type FrameKind, type Handle, SendFlag } from '../../binding';
import { type Message, releaseMessage } from '../codec/messages';
import type { PortPayload } from '../codec/port-payload';
import { type Native, native } from '../native';
import type { KeepsAlive } from '../other-work';
import { now } from '../timers';

/** The part of a worker that differs between processes and threads. */
export interface ParentConnection extends KeepsAlive {
  /** Wakes the parent's event loop. */
  wake(): void;
  /**
   * Stops the connection from keeping this worker alive, so that it can exit when it has no work.
   */
  unref(): void;
  postPayload(payload: PortPayload): void;
  takePayload(id: number, isReply?: boolean): PortPayload | undefined;
}

const EMPTY_PAYLOAD = new Uint8Array(0);
const MAX_EXIT_FLUSH_MS = 2000;

/**
 * Sends frames to the parent through this worker's ring buffer. Sending never blocks: what does not
 * fit is kept by the addon until the parent has made room.
 */
export class Outbox {
  /** Whether frames are waiting. The parent wakes this worker when there is room for them. */
  isWaitingForRoom = false;
  private readonly native = native();
  private readonly sendBytes: ReturnType<Native['bindSend']>;

  constructor(
    private readonly endpoint: Handle<'endpoint'>,
    private readonly parent: ParentConnection,
  ) {
    this.sendBytes = this.native.bindSend(endpoint);
  }

  /**
   * Sends `message` and releases it, so the caller must not use it afterwards. If this throws, no
   * frame has been sent.
   */
  send(kind: FrameKind, message: Message): void {
    try {
      const { bytes, position, attachments, portPayload } = message;
      if (portPayload) this.parent.postPayload(portPayload);
      this.handleFlags(
        attachments
          ? this.native.sendWithAttachments(this.endpoint, kind, bytes, position, attachments)
          : this.sendBytes(kind, bytes, position),
      );
    } finally {
      releaseMessage(message);
    }
  }

  sendEmpty(kind: FrameKind): void {
    this.handleFlags(this.sendBytes(kind, EMPTY_PAYLOAD, 0));
  }

  /** Makes the current call due in `timeout` milliseconds. The addon may send a frame for that. */
  setDeadline(timeout: number): void {
    const flags = this.native.setDeadline(this.endpoint, timeout);
    if (flags !== 0) this.handleFlags(flags);
  }

  /** Sends as much of the waiting frames as now fits. */
  flush(): void {
    if (this.isWaitingForRoom) this.handleFlags(SendFlag.Backlog);
  }

  /** Sends the waiting frames of a worker that is exiting, whose event loop will not turn again. */
  flushBlocking(): void {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (
      const end = now() + MAX_EXIT_FLUSH_MS;
      this.isWaitingForRoom && now() < end;
      this.flush()
    ) {
      // Nothing notifies `pause`, so this sleeps for 1 ms while the parent makes room.
      Atomics.wait(pause, 0, 0, 1);
    }
  }

  private wakeParent(): void {
    try {
      this.parent.wake();
    } catch {
      // The frame has been sent all the same. After EAGAIN a wake-up is already pending, and after
      // EPIPE the parent has exited. In any other case, the parent's watchdog finds the frame.
    }
  }

  /** Acts on `SendFlag` bits. On `Backlog`, it flushes until all is sent or there is no room. */
  private handleFlags(flags: number): void {
    for (; ; flags = this.native.flush(this.endpoint)) {
      if (flags & SendFlag.WakeParent) this.wakeParent();
      if (!(flags & SendFlag.Backlog)) break;
    }
    this.isWaitingForRoom = (flags & SendFlag.WaitForRoom) !== 0;
  }
}
