import type { CallPolicy } from '../../../binding';
import { type CodecOptions, encodeCall, type Message, type Method } from '../../codec/messages';
import { codedError } from '../../errors';
import { sharedIfAny } from '../../shared';
import type { Context } from '../../soft/context';
import type { Recorder } from '../../soft/recorder';
import { rethrow } from '../../timers';
import type { PortPayload } from '../../worker/protocol';
import type { CallOptions, OnCustomMessage, PromiseWithCustomMessage } from '../types';
import type { AbortListeners } from './abort-listeners';

/** The reading end of a stream. */
export interface StreamBuffer {
  /** `report` tells the item's worker of `consumed`. */
  push(item: unknown, reportProgress: () => void): void;
  /** How many items the reader has taken. */
  readonly consumed: number;
  readonly hasUnread: boolean;
  /** The call is with the scheduler. */
  onCallOpened(): void;
  /** Nothing more will be pushed, and no worker is busy with it. */
  onCallClosed(): void;
}

/** All that can be asked of one call. */
export interface CallControl extends CallOptions {
  /** The only worker that may run it. */
  pinnedWorker?: number;
  stream?: StreamBuffer;
  /** In place of `maxRetries`. */
  retries?: number;
  /** Takes the warning that part of a value arrived empty, in the farm's place. */
  onEmptied?: (text: string) => void;
}

const NO_CONTROL: Readonly<CallControl> = {};
const ignore = (): void => {};

// The executor hands its argument over through this, which saves each call a closure.
let lastResolve: (value: unknown) => void = ignore;

function capture(resolve: typeof lastResolve): void {
  lastResolve = resolve;
}

/** What a promise that is resolved with it rejects with. */
class Rejection {
  constructor(readonly error: unknown) {}

  then(_: unknown, reject: (error: unknown) => void): void {
    reject(this.error);
  }
}

/**
 * Messages that came before any listener. During a blocking call that can be before the code that made
 * their call has had its turn, so they wait until it has.
 */
const earlyMessages = new Map<Call, unknown[]>();

export function flushEarlyMessages(): void {
  const waiting = [...earlyMessages];
  earlyMessages.clear();
  for (const [call, messages] of waiting)
    for (const message of messages) call.callListeners(message);
}

/** One call, from when it is made until it settles. This kind has no options. */
export class Call {
  readonly promise: PromiseWithCustomMessage<unknown> = new Promise(capture);
  resolve = lastResolve;
  key: string | undefined = undefined;
  priority: number | undefined = undefined;
  /** The parts of the arguments that go by MessagePort. */
  portPayload: PortPayload | undefined = undefined;
  /** The scope that gets the worker's soft failures. */
  origin: Context | undefined = sharedIfAny<Recorder>('recorder')?.current();
  private listeners: Set<OnCustomMessage> | undefined = undefined;

  /** @param args Let go of once they are encoded. */
  constructor(
    readonly method: Method,
    public args: unknown[] | undefined,
  ) {
    lastResolve = ignore;
    this.promise.UNSTABLE_onCustomMessage = this.listen.bind(this);
  }

  get control(): Readonly<CallControl> {
    return NO_CONTROL;
  }

  /** Its caller has had an answer, as after an abort, though a worker may still be busy with it. */
  get isSettled(): boolean {
    return false;
  }

  /** Returns undefined for a call that the scheduler may treat like any other. */
  get policy(): CallPolicy | undefined {
    return undefined;
  }

  /** The scheduler knows it by this id from now on. */
  onAdded?(id: number): void;
  /** The scheduler is done with it. */
  onRemoved?(): void;
  /** Starts to listen for an abort. False if there has been one already. */
  watchSignal?(aborts: AbortListeners): boolean;

  encode(codecOptions: CodecOptions): Message {
    const message = this.encodeArguments(codecOptions);
    this.args = undefined;
    if (message.portValues) this.portPayload ??= { values: message.portValues };
    return message;
  }

  protected encodeArguments(codecOptions: CodecOptions): Message {
    return encodeCall(codecOptions, this.method, this.args!);
  }

  /** By way of `resolve`, so that a waiting call keeps one function alive and not two. */
  reject(error: unknown): void {
    this.resolve(new Rejection(error));
  }

  /** Hands the outcome to `take` the moment that it is known, in the promise's place. */
  redirectOutcome(receiver: (threw: boolean, value: unknown) => void): void {
    const { resolve } = this;
    this.resolve = (value) => {
      this.resolve = ignore;
      resolve(undefined);
      if (value instanceof Rejection) receiver(true, value.error);
      else receiver(false, value);
    };
  }

  /** Another call with the same options, key and origin. */
  copy(method: Method, args: unknown[]): Call {
    return Object.assign(this.createSameKind(method, args), { key: this.key, origin: this.origin });
  }

  protected createSameKind(method: Method, args: unknown[]): Call {
    return new Call(method, args);
  }

  listen(listener: OnCustomMessage): () => void {
    const listeners = (this.listeners ??= new Set());
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  emit(message: unknown): void {
    const waiting = earlyMessages.get(this);
    if (waiting) return void waiting.push(message);
    if (this.listeners) return this.callListeners(message);
    if (earlyMessages.size === 0) void Promise.resolve().then(flushEarlyMessages);
    earlyMessages.set(this, [message]);
  }

  callListeners(message: unknown): void {
    for (const listener of this.listeners ?? []) {
      try {
        listener(message);
      } catch (error) {
        rethrow(error);
      }
    }
  }

  /** Rejects, but is no unhandled rejection if nobody awaits the call. */
  abandon(error: unknown): void {
    this.promise.catch(ignore);
    this.reject(error);
  }
}

/** Rejects calls that the farm's end leaves unfinished. Calls of one method share one error. */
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
