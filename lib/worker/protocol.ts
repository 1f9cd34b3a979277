// What the JavaScript of a parent and of its workers must agree on. src/channel defines the layer
// below: the segment, and how calls and frames pass through it.

import type { MessagePort } from 'node:worker_threads';
import type { CodecOptions } from '../codec/messages';

/**
 * The settings of a farm's workers. Each worker reads them from the setup message, which the parent
 * stores in the segment once. That message is encoded like a call, whose arguments are the JSON of
 * these settings and then the farm's `setupArgs`.
 */
export interface WorkerConfig extends CodecOptions {
  /** The path of the user's module. */
  path: string;
  /** A worker whose heap has more bytes than this after a call is replaced. */
  memoryLimit: number | undefined;
  /** Whether the farm's `concurrency` is above 1. The scheduler enforces the limit. */
  isConcurrent: boolean;
  /** Set if the worker must open a debugger. Calls then have no timeouts. */
  inspect: InspectMode | undefined;
  /** The farm's `taskTimeout`. */
  taskTimeout: number | undefined;
  /** The farm's `workerGracefulExitTimeout`. */
  gracePeriodMs: number;
  /** Set if the farm's workers may be kept. */
  keeping: KeepingConfig | undefined;
}

/**
 * What the variable `SOFT_ASSERT_INSPECT` asks of a worker. With 'open', it opens a debugger's port
 * and goes on. With 'wait', it does not load the user's module until a debugger has attached.
 */
export type InspectMode = 'open' | 'wait';

/** A worker that has a debugger sends a `Heartbeat` frame this often. */
export const HEARTBEAT_MS = 50;

export interface KeepingConfig {
  /** The farm's `keepWarm`. */
  ms: number;
  /** The folder that lists kept workers. */
  folder: string;
  /** The absolute paths of `keepWarmFiles`, and of the files that Node's flags name. */
  files: string[];
  /** The environment variables that may differ from one run to the next. */
  variables: Record<string, string>;
}

/** What a worker needs to open the segment. */
export interface WorkerAddress {
  /**
   * Two addresses with `|` between them: the segment's, and that of the wake-up on which the parent
   * sleeps during a blocking call.
   */
  segment: string;
  /** How many slots the farm has. */
  numWorkers: number;
  /** This worker's slot, counted from 0. */
  worker: number;
}

/**
 * What a worker process gets, as JSON, in its last command-line argument. A kept worker gets it from
 * each farm that takes it, with every descriptor given as an index into those that come with it.
 */
export interface ProcessInit extends WorkerAddress {
  /** The worker writes a byte to this pipe to wake the parent. */
  parentWakeupPipe: string;
  /**
   * The pipe on which the parent wakes the worker. Except on Windows and Deno, it is
   * `parentWakeupPipe`.
   */
  wakeupPipe: string;
  /** The pipe that closes when the parent dies. */
  lifeline: string;
  /** The text that the parent has added to `NODE_OPTIONS` or the flags, for lifeline-preload.ts. */
  preload?: string;
  /** Whether the worker may be kept. */
  isKeepable?: boolean;
  /** The output streams that the parent reads. */
  piped: StreamName[];
}

/** What a worker thread gets in its first message. */
export interface ThreadInit extends WorkerAddress {
  /** Each side wakes the other by posting a `WakeReason` here. */
  wakeupPort: MessagePort;
  /**
   * Carries port payloads in both directions. The port has no listener: each side reads it while
   * decoding the message that a payload belongs to.
   */
  payloadPort: MessagePort;
  /** Nothing is posted here. The port closes if the thread dies, even before `registerThread`. */
  lifeline: MessagePort;
  /** The argument for the addon's `registerThread`. */
  registrationId: number;
  /** The output streams that the parent reads. */
  piped: StreamName[];
}

export type StreamName = 'stdout' | 'stderr';

export const enum WakeReason {
  /** There is something new in the segment. */
  Frames,
  /** The thread has printed. */
  Output,
}

/**
 * Whether a pipe's address is a file descriptor, and not a name as on Windows. `process.platform`
 * cannot decide that, because tests fake it.
 */
export const isDescriptor = (address: string): boolean => /^\d+$/.test(address);

/** Returns `init` with each descriptor replaced. A descriptor that occurs twice is replaced once. */
export function mapDescriptors(init: ProcessInit, replace: (fd: number) => number): ProcessInit {
  const replaced = new Map<string, string>();
  const map = (address: string): string => {
    if (!isDescriptor(address)) return address;
    if (!replaced.has(address)) replaced.set(address, String(replace(Number(address))));
    return replaced.get(address)!;
  };
  return {
    ...init,
    lifeline: map(init.lifeline),
    parentWakeupPipe: map(init.parentWakeupPipe),
    segment: init.segment.split('|').map(map).join('|'),
    wakeupPipe: map(init.wakeupPipe),
  };
}

/** Marks the listener with which a worker process ignores SIGINT. It is not one of the user's. */
export const IGNORES_SIGINT = Symbol.for('@x/soft-assert/ignores SIGINT');

/** jest-worker's `messageParent` posts `[CUSTOM_MESSAGE, message]` on Node's own channel. */
export const CUSTOM_MESSAGE = 3;

export function isCustomMessage(message: unknown): message is [number, unknown] {
  return Array.isArray(message) && message.length === 2 && message[0] === CUSTOM_MESSAGE;
}

/**
 * The two values that come before the arguments of a call with options. With a null `timeout`, the
 * farm's `taskTimeout` applies.
 */
export type ControlHeader = [timeout: number | null, isStream: boolean];

/**
 * A request is a worker's call of one of the parent's functions. It is encoded like a call, with a
 * sum of these flags before its arguments. Both sides number a worker's requests from 0.
 */
export const enum RequestFlag {
  /** The request belongs to the call that its frame names. */
  InCall = 1,
  /** The worker's event loop does not turn until the reply has come. */
  Blocking = 2,
}

/** A worker that has nothing to do but wait for replies sends an `OnlyWaiting` frame this often. */
export const ONLY_WAITING_MS = 100;

export const enum ReplyKind {
  Returned,
  Threw,
  /** The farm has given up on the answer. Unlike `Threw`, this is no unhandled rejection. */
  Abandoned,
}

/** Packs the tag that a reply is sent with. */
export function encodeReplyTag(request: number, kind: ReplyKind): number {
  return request * 4 + kind;
}

export function decodeReplyTag(tag: number): { request: number; kind: ReplyKind } {
  return { request: Math.floor(tag / 4), kind: tag % 4 };
}

/** A stream's generator is paused while this many of its items, or bytes, are unread. */
export const MAX_UNREAD_ITEMS = 32;
export const MAX_UNREAD_BYTES = 4 << 20;

/**
 * Packs the control word, a number in the segment through which the parent tells a running call how
 * many of its stream's items have been read, and whether to stop.
 */
export function encodeControlWord(consumed: number, aborted: boolean): number {
  return consumed * 2 + Number(aborted);
}

export function decodeControlWord(word: number): { consumed: number; aborted: boolean } {
  return { consumed: Math.floor(word / 2), aborted: word % 2 === 1 };
}
