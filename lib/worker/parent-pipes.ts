import type { Socket } from 'node:net';
import { suspendRefs } from '../other-work';
import type { ParentConnection } from './outbox';
import { isDescriptor, type ProcessInit } from './protocol';

const { closeSync, openSync, writeSync } = require('node:fs') as typeof import('node:fs');
const WAKEUP_BYTE = Buffer.alloc(1);

/** The pipes on which a worker process and its parent wake each other. */
export class ParentPipes implements ParentConnection {
  private readonly parentWakeupFd: number;
  private socket: Socket | undefined;
  private isReferenced = true;

  constructor(
    private readonly init: ProcessInit,
    private readonly onWakeup: () => void,
    private readonly onParentGone: () => void,
  ) {
    const pipe = init.parentWakeupPipe;
    this.parentWakeupFd = isDescriptor(pipe) ? Number(pipe) : openSync(pipe, 'r+');
  }

  /**
   * Returns the socket on which the parent wakes this worker. It is opened only after the loop has
   * started, so that the first call does not wait for `net` to load.
   */
  listen(): Socket {
    if (this.socket) return this.socket;
    const { connect, Socket } = require('node:net') as typeof import('node:net');
    const callback = (): boolean => {
      this.onWakeup();
      return true; // False would pause the socket.
    };
    const onread = { buffer: Buffer.alloc(64), callback };
    const path = this.init.wakeupPipe;
    // A wake-up that is sent before a named pipe has connected is lost, so `callback` also runs when
    // the pipe connects.
    this.socket = isDescriptor(path)
      ? new Socket({ fd: Number(path), onread } as ConstructorParameters<typeof Socket>[0])
      : connect({ path, onread }, callback);
    return this.socket.on('error', this.onParentGone).on('end', this.onParentGone);
  }

  wake(): void {
    writeSync(this.parentWakeupFd, WAKEUP_BYTE);
  }

  unref(): void {
    this.isReferenced = false;
    this.listen().unref();
  }

  suspendKeepAlive(): () => void {
    return suspendRefs(this.isReferenced ? [this.listen()] : []);
  }

  /** Only threads have port payloads. */
  postPayload(): void {}

  takePayload(): undefined {}

  /** Closes every descriptor that the parent has given this worker, except stdout and stderr. */
  close(): void {
    const { lifeline, segment, wakeupPipe } = this.init;
    this.listen().destroy();
    for (const address of [lifeline, ...segment.split('|'), String(this.parentWakeupFd)]) {
      if (isDescriptor(address) && address !== wakeupPipe) closeSync(Number(address));
    }
  }
}
