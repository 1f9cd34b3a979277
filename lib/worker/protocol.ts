// What a parent and its workers agree on, above the shared memory.

import type { MessagePort, TransferListItem } from 'node:worker_threads';
import type { CodecOptions } from '../codec/messages';
import type { FailureList } from '../soft/failure-list';

/** The same for all workers of a farm. It lies in the shared memory, with `setupArgs`. */
export interface WorkerConfig extends CodecOptions {
  path: string;
  /** In bytes of heap. A worker that uses more after a call is replaced. */
  memoryLimit: number | undefined;
  /** `taskTimeout`. */
  timeout: number | undefined;
  /** `workerGracefulExitTimeout`. */
  gracePeriodMs: number;
}

/** Where one worker finds the shared memory, and its place in it. */
export interface WorkerAddress {
  segment: string;
  workers: number;
  worker: number;
}

/** A process's last argument, as JSON. */
export interface ProcessInit extends WorkerAddress {
  /** The descriptor that rings the parent. */
  parentWakeupFd: number;
  /** The pipe on which the parent rings. It is the same one, where one can serve both ways. */
  wakeupPipe: string;
  lifeline: string;
  /** The output streams that the parent reads. */
  piped: StreamName[];
}

/** A thread's first message. */
export interface ThreadInit extends WorkerAddress {
  /** Takes a `Ring`. */
  wakeupPort: MessagePort;
  /**
   * Takes the values that shared memory cannot, and `null` to revoke the last of them. It has no
   * listener, so reads stay in order.
   */
  payloadPort: MessagePort;
  /** Never used. It closes if the thread dies, which tells of that before the thread has a seat. */
  lifeline: MessagePort;
  /** For `registerThread`. */
  registrationId: number;
  piped: StreamName[];
}

/** What goes by `postMessage`, beside a message. */
export interface PortPayload {
  values: unknown[];
  transfer?: TransferListItem[];
}

export type StreamName = 'stdout' | 'stderr';

export const enum WakeReason {
  /** There is something in the shared memory. */
  Frames,
  Output,
}

/** Otherwise it is a name, as on Windows. User code fakes `process.platform`. */
export const isDescriptor = (address: string): boolean => /^\d+$/.test(address);

/** jest-worker's `messageParent` posts `[CUSTOM_MESSAGE, message]` on Node's own channel. */
export const CUSTOM_MESSAGE = 3;

export function isCustomMessage(message: unknown): message is [number, unknown] {
  return Array.isArray(message) && message.length === 2 && message[0] === CUSTOM_MESSAGE;
}

/** Comes before the arguments of a call with options. */
export type ControlHeader = [timeout: number | null, streams: boolean];

/** A generator waits while this many of its items, or bytes, are unread. */
export const MAX_UNREAD_ITEMS = 32;
export const MAX_UNREAD_BYTES = 4 << 20;

/** What the parent can tell a running call. */
export function encodeControlWord(consumed: number, aborted: boolean): number {
  return consumed * 2 + Number(aborted);
}

export function decodeControlWord(word: number): { consumed: number; aborted: boolean } {
  return { consumed: Math.floor(word / 2), aborted: word % 2 === 1 };
}

/** What the package, loaded by a worker's module, may ask of that worker. */
export interface WorkerHooks {
  currentSignal(): AbortSignal;
  /** Sends the parent soft failures that belong to no call. */
  sendUnattributed(failures: FailureList): void;
}
