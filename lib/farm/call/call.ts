import { type CallPolicy, Repeat } from '../../../binding';
import { type CodecOptions, encodeCall, type Message, type Method } from '../../codec/messages';
import type { PortPayload } from '../../codec/port-payload';
import { codedError } from '../../errors';
import { sharedIfAny } from '../../shared';
import type { Context } from '../../soft/context';
import type { Recorder } from '../../soft/recorder';
import { rethrow } from '../../timers';
import type { CallOptions, OnCustomMessage, PromiseWithCustomMessage } from '../types';
import type { AbortListeners } from './abort-listeners';
import { addCallSite, captureFrames, lacksCallSite } from './call-site';
import { CallerContext } from './caller-context';

/**
 * Holds the items of a `stream()` call until its reader takes them. api/stream.ts implements this.
 */
export interface StreamBuffer {
  /**
   * @param reportProgress Sends `consumed` to the call's worker, which pauses when it is far ahead.
   */
  push(item: unknown, reportProgress: () => void): void;
  /** How many items the reader has taken. */
  readonly consumed: number;
  readonly hasUnread: boolean;
  /** The call has been submitted to the scheduler. */
  onCallOpened(): void;
  /** No worker is running the call any more, and no further item will be pushed. */
  onCallClosed(): void;
}

/** The options of one call: the public ones, and those that only this package sets. */
export interface CallControl extends CallOptions {
  /** The only worker that may run the call. */
  pinnedWorker?: number;
  stream?: StreamBuffer;
  /** Replaces the farm's `maxRetries` for this call. */
  retries?: number;
  /**
   * Gets the warning that part of the result arrived as an empty object, in place of
   * `process.emitWarning`.
   */
  onEmptied?: (text: string) => void;
}

const NO_CONTROL: Readonly<CallControl> = {};
const NO_LISTENERS = new Map<OnCustomMessage, CallerContext>();
const ignore = (): void => {};

// All promises share one executor, `capture`, which leaves their `resolve` here. An executor of
// their own would cost every call a closure.
let lastResolve: (value: unknown) => void = ignore;

function capture(resolve: typeof lastResolve): void {
  lastResolve = resolve;
}

/** A thenable. A promise that is resolved with it rejects with its error. */
class Rejection {
  constructor(readonly error: unknown) {}

  then(resolve: () => void, reject: (error: unknown) => void): void {
    const { error } = this;
    if (!lacksCallSite(error)) return reject(error);
    const rejectWithCallSite = (): void => {
      addCallSite(error, captureFrames());
      reject(error);
    };
    // Passing `resolve` on lets V8 follow the callback's promise to the call's, and so to the
    // functions that await the call. A call that succeeds pays nothing for that.
    void Promise.resolve().then(rejectWithCallSite).then(resolve);
  }
}

/**
 * Messages from `messageParent` whose calls had no listener yet. A blocking call reads the frames
 * of all calls, possibly before the code that made one has added its listener. Such messages wait
 * for a microtask, by which time that code has run.
 */
const earlyMessages = new Map<Call, unknown[]>();

export function flushEarlyMessages(): void {
  const waiting = [...earlyMessages];
  earlyMessages.clear();
  for (const [call, messages] of waiting)
    for (const message of messages) call.callListeners(message);
}

/**
 * A call with no options. Its subclass `ControlledCall` (controlled-call.ts) adds options, and
 * implements the optional methods.
 */
export class Call {
  readonly promise: PromiseWithCustomMessage<unknown> = new Promise(capture);
  resolve = lastResolve;
  /** The result of `computeWorkerKey`. */
  key: string | undefined = undefined;
  /** The priority that the farm's `PriorityQueue` gives the call. */
  priority: number | undefined = undefined;
  /** The parts of the arguments that must go by MessagePort. */
  portPayload: PortPayload | undefined = undefined;
  /** The soft-assertion context in which the call was made. It gets the worker's soft failures. */
  origin: Context | undefined = undefined;
  /**
   * The caller's async context, if `onFailure` listeners or the parent's functions may run in it.
   */
  callerContext: CallerContext | undefined = undefined;
  /** Each listener runs in the context in which it was added. */
  private listeners: Map<OnCustomMessage, CallerContext> | undefined = undefined;

  /** @param args Set to undefined once they are encoded, so that they can be garbage-collected. */
  constructor(
    readonly method: Method,
    public args: unknown[] | undefined,
  ) {
    lastResolve = ignore;
    const recorder = sharedIfAny<Recorder>('recorder');
    if (recorder) {
      this.origin = recorder.current();
      if (recorder.failureListeners.size > 0) this.callerContext = new CallerContext();
    }
    this.promise.UNSTABLE_onCustomMessage = this.listen.bind(this);
  }

  get control(): Readonly<CallControl> {
    return NO_CONTROL;
  }

  /**
   * Whether the call has been resolved or rejected, which an abort does while the call is still
   * open. Only a `ControlledCall` tracks that, so for a plain call this is always false.
   */
  get isSettled(): boolean {
    return false;
  }

  /** Returns undefined for a call that the scheduler may treat like any other. */
  get policy(): CallPolicy | undefined {
    const neededBy = this.callerContext?.neededBy;
    return neededBy === undefined ? undefined : { neededBy, repeat: Repeat.Allowed };
  }

  /** Called when the call becomes open, under this id. */
  onAdded?(id: number): void;
  /** Called when the call stops being open. */
  onRemoved?(): void;
  /** Starts to listen for an abort. If there has been one, rejects the call and returns false. */
  watchSignal?(aborts: AbortListeners): boolean;

  encode(codecOptions: CodecOptions): Message {
    const message = this.encodeArguments(codecOptions);
    this.args = undefined;
    if (message.portPayload) this.portPayload ??= message.portPayload;
    return message;
  }

  protected encodeArguments(codecOptions: CodecOptions): Message {
    return encodeCall(codecOptions, this.method, this.args!);
  }

  /**
   * Rejects through `resolve`, so that a waiting call need not keep a `reject` function in memory.
   */
  reject(error: unknown): void {
    this.resolve(new Rejection(error));
  }

  /** Passes the outcome to `receiver` synchronously. The promise then resolves with undefined. */
  redirectOutcome(receiver: (threw: boolean, value: unknown) => void): void {
    const { resolve } = this;
    this.resolve = (value) => {
      this.resolve = ignore;
      resolve(undefined);
      if (value instanceof Rejection) receiver(true, value.error);
      else receiver(false, value);
    };
  }

  /** Calls `observer` with the outcome, before anybody else gets that. */
  observeOutcome(observer: (threw: boolean, value: unknown) => void): void {
    const { resolve } = this;
    this.resolve = (value) => {
      this.resolve = ignore;
      if (value instanceof Rejection) observer(true, value.error);
      else observer(false, value);
      resolve(value);
    };
  }

  /** Returns a new call with the same options, key and contexts. */
  copy(method: Method, args: unknown[]): Call {
    const { key, origin, callerContext } = this;
    return Object.assign(this.createSameKind(method, args), { key, origin, callerContext });
  }

  protected createSameKind(method: Method, args: unknown[]): Call {
    return new Call(method, args);
  }

  listen(listener: OnCustomMessage): () => void {
    const listeners = (this.listeners ??= new Map());
    listeners.set(listener, new CallerContext());
    return () => void listeners.delete(listener);
  }

  /** Says that no listener will be added, so that messages are not kept for one. */
  dropMessages(): void {
    this.listeners = NO_LISTENERS;
  }

  /** Passes on a message from `messageParent`, or keeps it briefly if there is no listener yet. */
  emit(message: unknown): void {
    const waiting = earlyMessages.get(this);
    if (waiting) return void waiting.push(message);
    if (this.listeners) return this.callListeners(message);
    if (earlyMessages.size === 0) void Promise.resolve().then(flushEarlyMessages);
    earlyMessages.set(this, [message]);
  }

  callListeners(message: unknown): void {
    for (const [listener, context] of this.listeners ?? []) {
      try {
        context.runInAsyncScope(listener, undefined, message);
      } catch (error) {
        rethrow(error);
      }
    }
  }

  /** Rejects the call, without causing an unhandled rejection if nobody awaits it. */
  abandon(error: unknown): void {
    this.promise.catch(ignore);
    this.reject(error);
  }
}

/**
 * Rejects the calls that `end()` leaves unfinished. Calls of one method share one error, because
 * there may be very many, and each new error captures a stack trace.
 */
export function abandonAll(calls: Iterable<Call>): void {
  const errors = new Map<string, Error>();
  for (const call of calls) {
    const method = call.method.name ?? 'start';
    if (!errors.has(method)) {
      const message = `The farm was ended before a call to ${method}() could finish`;
      errors.set(method, Object.assign(codedError('ERR_FARM_ENDED', message), { method }));
    }
    call.abandon(errors.get(method));
  }
}
