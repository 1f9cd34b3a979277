// The parent's side of calls to the parent. lib/worker/protocol.ts defines requests and replies,
// and lib/worker/requests.ts is the worker's side.

import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type CodecOptions,
  emptiedWarning,
  encodeThrown,
  encodeValue,
  type Message,
  releaseMessage,
} from '../../codec/messages';
import { codedError, isThenable } from '../../errors';
import { native } from '../../native';
import type { Cancel } from '../../timers';
import { encodeReplyTag, ReplyKind, RequestFlag } from '../../worker/protocol';
import type { Call } from '../call/call';
import type { CallerContext } from '../call/caller-context';
import type { OpenCalls } from '../call/open-calls';
import type { Driver } from '../driver';
import type { Settings } from '../settings';
import type { TimerQueue } from '../timer-queue';
import type { WorkerSet } from '../workers/worker-set';
import type { WarnOfEmptied } from './transport';

/** The decoded payload of a request. */
export type RequestBody = [name: string, [flags: number, ...args: unknown[]]];

/** A worker's call of one of the parent's functions. */
export interface Request {
  readonly worker: number;
  readonly id: number;
  readonly name: string;
  /** Undefined for a request that was made between calls. */
  readonly call: Call | undefined;
  /** Whether the worker can do nothing else until it has the reply. */
  readonly isBlocking: boolean;
  /** What the parent's function has returned, if that is a promise. */
  promise: unknown;
  /** Whether the parent's function has made a call of the farm. */
  hasMadeCall: boolean;
  /** How many of the watchdog's checks have found the request unanswered. */
  checks: number;
}

/** The parts of a farm that a `RequestServer` uses. */
export interface RequestServerContext {
  calls: OpenCalls;
  config: CodecOptions;
  driver: Pick<Driver, 'postpone'>;
  settings: Pick<Settings, 'gracePeriodMs' | 'parent'>;
  timers: TimerQueue;
  warnOfEmptied: WarnOfEmptied;
  workers: WorkerSet;
}

const ignore = (): void => {};

/** Runs the functions of the option `parent` for the workers, and sends their replies. */
export class RequestServer {
  /** The requests of living workers that have had no reply. */
  readonly unanswered = new Set<Request>();
  /** When each slot's worker last said that it has nothing to do but wait for replies. */
  readonly onlyWaitingAt: number[] = [];
  private readonly native = native();
  /** The requests whose functions have not been called yet, with their arguments. */
  private readonly received: [Request, unknown[]][] = [];
  /** How many of `received` have been taken. A function may block, and so serve later ones. */
  private served = 0;
  /** The id of the next request of each slot's worker. */
  private readonly nextIds: number[] = [];
  /** Says for which request the running code works. */
  private readonly storage = new AsyncLocalStorage<Request>();
  /**
   * The request whose function has made each call. The key is the call's `callerContext`, because a
   * user's `taskQueue` runs a copy of the call, and the copy has the same context.
   */
  private readonly causes = new WeakMap<CallerContext, Request>();
  private cancelEndingTimer: Cancel | undefined;

  constructor(private readonly context: RequestServerContext) {}

  /**
   * Handles a `Request` frame. The function is called after the batch of frames, so that it may
   * use the farm.
   *
   * @param frameCall The call that the frame names, which the request need not belong to.
   */
  receive(worker: number, frameCall: Call | undefined, decode: () => RequestBody): void {
    const id = this.nextIds[worker] ?? 0;
    this.nextIds[worker] = id + 1;
    let name: string, args: unknown[];
    try {
      [name, args] = decode();
    } catch (error) {
      return this.sendThrown({ worker, id }, ReplyKind.Threw, error);
    }
    const flags = args.shift() as number;
    const call = flags & RequestFlag.InCall ? frameCall : undefined;
    const isBlocking = (flags & RequestFlag.Blocking) !== 0;
    const request: Request = {
      worker,
      id,
      name,
      call,
      isBlocking,
      promise: undefined,
      hasMadeCall: false,
      checks: 0,
    };
    this.unanswered.add(request);
    this.received.push([request, args]);
    this.context.driver.postpone(this.serveReceived);
  }

  readonly serveReceived = (): void => {
    while (this.served < this.received.length) {
      const [request, args] = this.received[this.served++]!;
      const serve = (): void => this.storage.run(request, () => this.serve(request, args));
      const callerContext = request.call?.callerContext;
      if (callerContext) callerContext.runInAsyncScope(serve);
      else serve();
    }
    this.served = this.received.length = 0;
  };

  /** Must be called in the context of the code that makes a call. */
  onCallMade(callerContext: CallerContext): void {
    const request = this.storage.getStore();
    if (!request || !this.unanswered.has(request)) return;
    callerContext.neededBy = request.worker;
    request.hasMadeCall = true;
    this.causes.set(callerContext, request);
  }

  /** Returns the unanswered request whose function has made this call, if any. */
  causeOf({ callerContext }: Call): Request | undefined {
    const request = callerContext && this.causes.get(callerContext);
    return request && this.unanswered.has(request) ? request : undefined;
  }

  /** Forgets the requests of a worker that has exited. Their functions run on. */
  onExit(worker: number): void {
    this.nextIds[worker] = 0;
    for (const request of this.unanswered)
      if (request.worker === worker) this.unanswered.delete(request);
  }

  /**
   * After `end()`, requests are still served, so that running calls and `teardown` can finish.
   * Those that are unanswered halfway through the grace period are rejected, which leaves their
   * workers time to clean up.
   */
  onEnding(): void {
    const { settings, timers } = this.context;
    const abandonAll = (): void => {
      for (const request of this.unanswered) {
        const message = `The farm was ended before the parent's ${request.name}() could finish`;
        this.reject(request, ReplyKind.Abandoned, codedError('ERR_FARM_ENDED', message));
      }
    };
    this.cancelEndingTimer ??= timers.after(settings.gracePeriodMs / 2, abandonAll, { ref: false });
  }

  close(): void {
    this.cancelEndingTimer?.();
    this.storage.disable();
  }

  private serve(request: Request, args: unknown[]): void {
    let result: unknown;
    try {
      const owner = this.ownerOf(request);
      result = Reflect.apply(owner[request.name] as () => unknown, owner, args);
      if (!isThenable(result)) return this.resolve(request, result);
    } catch (error) {
      return this.reject(request, ReplyKind.Threw, error);
    }
    request.promise = result;
    const promise = Promise.resolve(result);
    const { call } = request;
    if (!call?.callerContext?.isBlocked) {
      return void promise.then(
        (value) => this.resolve(request, value),
        (error) => this.reject(request, ReplyKind.Threw, error),
      );
    }
    promise.catch(ignore);
    const message = `The parent's ${request.name}() has returned a promise, which cannot settle while the parent is blocked on ${call.method.name}(). Make that function synchronous, or call the farm without sync()`;
    this.reject(request, ReplyKind.Abandoned, codedError('ERR_DEADLOCK', message));
  }

  /** Returns the object that has the request's function, or throws. */
  private ownerOf({ call, name }: Request): Record<string, unknown> {
    const ofCall = call?.control.parent as Record<string, unknown> | undefined;
    if (typeof ofCall?.[name] === 'function') return ofCall;
    const ofFarm = this.context.settings.parent as Record<string, unknown> | undefined;
    if (typeof ofFarm?.[name] === 'function') return ofFarm;
    const message = `Cannot call parent().${name}(): the option parent of new Worker()${call ? ' or of withOptions()' : ''} has no function of that name`;
    throw codedError('ERR_UNKNOWN_METHOD', message, undefined, TypeError);
  }

  private resolve(request: Request, value: unknown): void {
    if (!this.unanswered.has(request)) return;
    const { config, warnOfEmptied } = this.context;
    try {
      const role = "the result of the parent's";
      const message = encodeValue(config, value, role, request.name);
      if (message.emptied !== undefined)
        warnOfEmptied(() => emptiedWarning(message, value, `${role} ${request.name}()`));
      // A getter in the value may have blocked on the farm, and the worker been replaced meanwhile.
      if (!this.unanswered.has(request)) return releaseMessage(message);
      this.send(request, ReplyKind.Returned, message);
      this.unanswered.delete(request);
    } catch (error) {
      this.reject(request, ReplyKind.Threw, error);
    }
  }

  private reject(request: Request, kind: ReplyKind, error: unknown): void {
    if (this.unanswered.delete(request)) this.sendThrown(request, kind, error);
  }

  private sendThrown(to: Pick<Request, 'worker' | 'id'>, kind: ReplyKind, error: unknown): void {
    const { config, workers } = this.context;
    try {
      this.send(to, kind, encodeThrown(config, error));
    } catch (cause) {
      // The worker would wait for ever for the reply.
      workers.setFatalError(to.worker, cause);
      workers.get(to.worker)?.kill();
    }
  }

  /** Sends `message` and releases it. If this throws, no reply has been sent. */
  private send(to: Pick<Request, 'worker' | 'id'>, kind: ReplyKind, message: Message): void {
    const { calls, workers } = this.context;
    const { bytes, position, attachments, portPayload } = message;
    try {
      if (portPayload) workers.get(to.worker)?.postPayload({ ...portPayload, isReply: true });
      const tag = encodeReplyTag(to.id, kind);
      if (this.native.sendReply(calls.nativeHandle, to.worker, tag, bytes, position, attachments))
        workers.wake(to.worker);
    } finally {
      releaseMessage(message);
    }
  }
}
