// A worker's side of calls to the parent. protocol.ts defines requests and replies, and
// lib/farm/transport/request-server.ts is the parent's side.

import { type Handle, NoCall } from '../../binding';
import type { ParentCaller } from '../call-hooks';
import { Decoder } from '../codec/decoder';
import { defineMethod, encodeCall, type Method } from '../codec/messages';
import { native } from '../native';
import { ensureStackRoom } from '../stack-room';
import { setImmediate } from '../timers';
import type { CallRunner } from './call-runner';
import { explainDecodeError } from './decode-error';
import { nextTickInEmptyContext } from './empty-context';
import type { Outbox, ParentConnection } from './outbox';
import { decodeReplyTag, ReplyKind, RequestFlag, type WorkerConfig } from './protocol';
import { ReplyWait } from './reply-wait';
import type { RunningCall } from './running-call';

/** A blocked worker looks this often for an abort, and for room for the rest of its request. */
const BLOCK_SLICE_MS = 2;
const resolved = Promise.resolve();
const ignore = (): void => {};

/** The parts of a worker that `Requests` uses. */
export interface RequestsContext {
  endpoint: Handle<'endpoint'>;
  config: WorkerConfig;
  parent: ParentConnection;
  outbox: Outbox;
  runner: CallRunner;
  /** Ends a worker that cannot read its replies, so that no call waits for ever. */
  crash(error: unknown): void;
}

interface PendingRequest {
  /** The signal of the request's call, if that call can be aborted or time out. */
  signal: AbortSignal | undefined;
  settle(kind: ReplyKind, value: unknown): void;
}

class Caller implements ParentCaller {
  constructor(
    private readonly requests: Requests,
    private readonly bound: RunningCall | undefined,
  ) {}

  get isClosed(): boolean {
    return this.requests.isClosed;
  }

  call(name: string, args: unknown[]): Promise<unknown> {
    return this.requests.call(this.requests.findCall(this.bound), name, args);
  }

  callBlocking(name: string, args: unknown[]): unknown {
    return this.requests.callBlocking(this.requests.findCall(this.bound), name, args);
  }
}

export class Requests {
  private readonly native = native();
  private readonly decoder = new Decoder(16 << 10);
  private readonly methods = new Map<string, Method>();
  private readonly pending = new Map<number, PendingRequest>();
  private readonly watchedSignals = new WeakSet<AbortSignal>();
  private nextId = 0;
  private isPollScheduled = false;
  private wait: ReplyWait | undefined;
  private readonly unbound: Caller = new Caller(this, undefined);
  isClosed = false;

  constructor(private readonly context: RequestsContext) {
    this.decoder.source = {
      takePortValues: (id) => context.parent.takePayload(id, /* isReply */ true)?.values,
      readAttachment: (into) => this.native.readReplyAttachment(context.endpoint, into),
    };
  }

  /**
   * Implements `CallHooks.parent`. Among several calls, the result is bound to the running code's
   * call. A library may run that call's callback in the async context of another, and its requests
   * must still reach the right functions.
   */
  bind(): ParentCaller {
    const call = this.context.runner.concurrent?.current;
    if (!call) return this.unbound;
    return (call.parentCaller ??= new Caller(this, call));
  }

  /** Returns `bound` if that call is still running, and otherwise the running code's call. */
  findCall(bound: RunningCall | undefined): RunningCall | undefined {
    return bound && !bound.isOver ? bound : this.context.runner.current;
  }

  onWakeup(): void {
    if (this.pending.size > 0) this.pollSoon();
  }

  /** Makes earlier results of `parent()` look for the next farm, in a worker that is being kept. */
  close(): void {
    this.isClosed = true;
  }

  call(call: RunningCall | undefined, name: string, args: unknown[]): Promise<unknown> {
    ensureStackRoom();
    let settle!: PendingRequest['settle'];
    const promise = new Promise((resolve, reject) => {
      settle = (kind, value) => {
        if (kind === ReplyKind.Returned) return resolve(value);
        if (kind === ReplyKind.Abandoned) promise.catch(ignore);
        reject(value);
      };
    });
    try {
      this.send(call, name, args, /* flags */ 0, settle);
      this.pollSoon();
    } catch (error) {
      settle(ReplyKind.Threw, error);
    }
    return promise;
  }

  callBlocking(call: RunningCall | undefined, name: string, args: unknown[]): unknown {
    ensureStackRoom();
    const { endpoint, outbox } = this.context;
    let outcome: { kind: ReplyKind; value: unknown } | undefined;
    this.send(call, name, args, RequestFlag.Blocking, (kind, value) => (outcome = { kind, value }));
    const block = (into: Uint8Array): number =>
      this.native.blockForReply(endpoint, into, outbox.isWaitingForRoom ? 0.1 : BLOCK_SLICE_MS);
    while (!outcome) {
      if (this.receive(block) >= 0) continue;
      outbox.flush();
      call?.controller?.poll();
    }
    // A blocking wait withdraws the worker's request for a wake-up.
    this.onWakeup();
    if (outcome.kind !== ReplyKind.Returned) throw outcome.value;
    return outcome.value;
  }

  /**
   * Sends a request to the parent, or throws if it cannot be encoded. If the request's call has
   * been aborted already, nothing is sent, and the request is rejected with the reason.
   */
  private send(
    call: RunningCall | undefined,
    name: string,
    args: unknown[],
    flags: number,
    settle: PendingRequest['settle'],
  ): void {
    const { config, runner } = this.context;
    const signal = call?.hasDeadline ? runner.signalOf(call) : undefined;
    if (signal?.aborted) return settle(ReplyKind.Abandoned, signal.reason);
    if (!this.methods.has(name)) this.methods.set(name, defineMethod(name));
    const header = flags + (call ? RequestFlag.InCall : 0);
    runner.sendRequest(
      call,
      encodeCall(config, this.methods.get(name)!, [header, ...args]),
      name,
      args,
    );
    this.pending.set(this.nextId++, { signal, settle });
    if (signal) this.abandonOnAbort(signal);
  }

  private abandonOnAbort(signal: AbortSignal): void {
    if (this.watchedSignals.has(signal)) return;
    this.watchedSignals.add(signal);
    signal.addEventListener('abort', () => {
      for (const [id, request] of this.pending)
        if (request.signal === signal) this.settle(id, ReplyKind.Abandoned, signal.reason);
    });
  }

  /** Polls after the running code and all its microtasks, which may make further requests. */
  private pollSoon(): void {
    if (this.isPollScheduled) return;
    this.isPollScheduled = true;
    void resolved.then(this.pollInNextTick);
  }

  private readonly pollInNextTick = (): void => nextTickInEmptyContext(this.poll);

  private readonly poll = (): void => {
    this.isPollScheduled = false;
    if (this.pending.size === 0) return;
    const length = this.receive(this.nextReply);
    if (length === NoCall.Yield) {
      this.isPollScheduled = true;
      setImmediate(this.pollInNextTick);
    } else if (length === NoCall.Sleep) {
      this.wait ??= new ReplyWait(this.context.outbox, this.context.parent);
    } else {
      this.onWakeup();
    }
  };

  private readonly nextReply = (into: Uint8Array): number =>
    this.native.nextReply(this.context.endpoint, into);

  /**
   * Settles the request of the next reply, if `next` gives one.
   *
   * @param next Copies a reply's payload, and returns its length or a `NoCall`, as this does too.
   */
  private receive(next: (into: Uint8Array) => number): number {
    try {
      const length = next(this.decoder.bytes);
      if (length >= 0) this.readReply(length);
      return length;
    } catch (error) {
      this.context.crash(error);
      throw error;
    }
  }

  private readReply(length: number): void {
    const { decoder } = this;
    const { endpoint } = this.context;
    let value: unknown;
    let isDecoded = false;
    try {
      if (length > decoder.bytes.length) {
        decoder.reserve(length);
        this.native.blockForReply(endpoint, decoder.bytes, 0);
      }
      decoder.open(0, length);
      value = decoder.readBody();
      isDecoded = true;
    } catch (error) {
      value = explainDecodeError(error, "the parent's answer");
    }
    decoder.trim();
    const { request, kind } = decodeReplyTag(this.native.releaseReply(endpoint));
    this.settle(request, isDecoded ? kind : ReplyKind.Threw, value);
  }

  /** Does nothing for a request that was abandoned before its reply came. */
  private settle(id: number, kind: ReplyKind, value: unknown): void {
    const request = this.pending.get(id);
    this.pending.delete(id);
    if (this.pending.size === 0 && this.wait) {
      this.wait.end();
      this.wait = undefined;
    }
    request?.settle(kind, value);
  }
}
