import { FrameKind } from '../../binding';
import type { CallContext } from '../call-hooks';
import { emptiedWarning, encodeThrown, encodeValue, type Message, sizeOf } from '../codec/messages';
import { discardTransferred } from '../codec/port-payload';
import { isThenable } from '../errors';
import { native } from '../native';
import { ensureStackRoom } from '../stack-room';
import { CallController } from './call-controller';
import type { ConcurrentCalls } from './concurrent-calls';
import type { FailureReporter } from './failure-reporter';
import type { Outbox } from './outbox';
import type { WorkerConfig } from './protocol';
import type { RunningCall } from './running-call';
import { callScope, labelThrown } from './soft-failures';
import type { TransferLists } from './transfer-lists';
import type { UserModule } from './user-module';

/** What a `CallRunner` tells the worker's loop. */
export interface CallEvents {
  /** The call's outcome is about to be sent. */
  beforeOutcome(call: RunningCall): void;
  /** The call's outcome has been sent. */
  afterOutcome(call: RunningCall): void;
  /** The call has ended after its deadline. The parent rejects it, so no outcome is sent. */
  onOverdue(call: RunningCall): void;
  /** An outcome could not be sent, and the call would never settle. */
  crash(error: unknown): void;
}

/** Runs the calls that the worker's loop has claimed, and sends their messages and outcomes. */
export class CallRunner {
  /**
   * The call that has the worker to itself. If calls run beside each other, that is only so while
   * the first one loads the module.
   */
  soleCall: RunningCall | undefined = undefined;
  /** Set if the farm's `concurrency` is above 1. */
  readonly concurrent: ConcurrentCalls | undefined;
  private readonly native = native();
  /** Set once the module has used `transfer`. */
  private transferLists: TransferLists | undefined;
  private hasWarnedOfEmptied = false;

  constructor(
    private readonly config: WorkerConfig,
    private readonly module: UserModule,
    private readonly outbox: Outbox,
    private readonly reporter: FailureReporter,
    private readonly events: CallEvents,
  ) {
    if (!config.isConcurrent) return;
    const loaded = require('./concurrent-calls') as typeof import('./concurrent-calls');
    this.concurrent = new loaded.ConcurrentCalls(config.gracePeriodMs);
  }

  /** The call that the running code belongs to, if any. */
  get current(): RunningCall | undefined {
    return this.soleCall ?? this.concurrent?.current;
  }

  /** All calls whose outcomes have not been sent. */
  get running(): Iterable<RunningCall> {
    return this.soleCall ? [this.soleCall] : (this.concurrent?.running ?? []);
  }

  /** Calls the user's function for `soleCall`. The module must have been prepared. */
  start(call: RunningCall, args: unknown[]): void {
    if (call.method === undefined) return this.finish(call, FrameKind.Returned, undefined);
    if (!this.concurrent) return this.invoke(call, args);
    this.soleCall = undefined;
    this.concurrent.add(call, () => this.invoke(call, args));
  }

  fail(call: RunningCall, error: unknown): void {
    labelThrown(error);
    this.finish(call, FrameKind.Threw, error);
  }

  /**
   * Sends a message from `messageParent`. Between calls nobody could receive it, so it is dropped.
   */
  sendCustom(message: unknown): void {
    const call = this.current;
    if (call?.method === undefined) return;
    ensureStackRoom();
    this.send(call, FrameKind.Custom, this.encode(call, message, 'a message from'));
  }

  /** Implements `currentSignal` for this call. */
  signalOf(call: RunningCall | undefined): AbortSignal {
    ensureStackRoom();
    if (call?.method === undefined) return new CallController(undefined).signal;
    return (call.controller ??= new CallController(call.hasDeadline ? call : undefined)).signal;
  }

  /** Sends a request, which may belong to no call. */
  sendRequest(
    call: RunningCall | undefined,
    message: Message,
    name: string,
    args: unknown[],
  ): void {
    if (call && message.emptied !== undefined)
      this.warnIfEmptied(call, message, args, `the arguments of parent().${name}() in`);
    call?.select();
    this.outbox.send(FrameKind.Request, message);
  }

  /** Implements `CallHooks.transfer`. */
  setTransferList(value: object, list: object[]): void {
    this.transferLists ??= new (
      require('./transfer-lists') as typeof import('./transfer-lists')
    ).TransferLists(this.config);
    this.transferLists.set(value, list);
  }

  /** Implements `CallHooks.softContext`. */
  softContext<Context extends CallContext>(create: () => Context): Context | undefined {
    const call = this.concurrent && this.current;
    return call && ((call.softContext ??= create()) as Context);
  }

  /** Sends the soft failures of all running calls, for a worker that is exiting. */
  sendFailuresAtExit(): void {
    for (const call of this.concurrent ? this.running : [])
      this.reporter.sendOfCall(call, call.softContext?.scope);
    this.reporter.sendAtExit(/* isInCall */ !this.concurrent && Boolean(this.soleCall?.method));
  }

  private send(call: RunningCall, kind: FrameKind, message: Message): void {
    call.select();
    this.outbox.send(kind, message);
  }

  /** @param role Names the value in errors, as in "the result of". */
  private encode(call: RunningCall, value: unknown, role: string): Message {
    const message =
      this.transferLists?.encode(value, role, call.method) ??
      encodeValue(this.config, value, role, call.method);
    return this.warnIfEmptied(call, message, value, role);
  }

  /** Warns the parent if an object in the value will lose its state: see `Encoder.emptied`. */
  private warnIfEmptied(
    call: RunningCall,
    message: Message,
    value: unknown,
    role: string,
  ): Message {
    // A worker warns only once, except in a call with options. Such a call may come from a remote
    // caller that has had no warning yet.
    if (message.emptied === undefined || (this.hasWarnedOfEmptied && !call.header)) return message;
    this.hasWarnedOfEmptied = true;
    const text = emptiedWarning(message, value, `${role} ${call.method ?? 'setup'}()`);
    const warning = encodeValue(this.config, text, /* role */ '', /* method */ '');
    this.send(call, FrameKind.Warning, warning);
    return message;
  }

  private invoke(call: RunningCall, args: unknown[]): void {
    const { header } = call;
    let result: unknown;
    try {
      if (header !== undefined || this.config.taskTimeout !== undefined) {
        call.hasDeadline = true;
        // A controller that `setup` created through `currentSignal()` does not know of the
        // deadline.
        call.controller = undefined;
        // `header[0]` is the call's own timeout. A call with options needs a deadline even without
        // a timeout, because the parent stops a running call by marking its deadline as overdue.
        const timeout = header?.[0] ?? this.config.taskTimeout ?? Infinity;
        this.outbox.setDeadline(this.config.inspect ? Infinity : timeout);
      }
      result = header
        ? this.invokeControlled(call, args, /* isStream */ header[1])
        : this.callModule(call, args);
      if (isThenable(result)) return this.finishWhenSettled(call, result);
    } catch (error) {
      return this.fail(call, error);
    }
    this.finish(call, FrameKind.Returned, result);
  }

  private finishWhenSettled(call: RunningCall, result: PromiseLike<unknown>): void {
    void Promise.resolve(result).then(
      (value) => this.finish(call, FrameKind.Returned, value),
      (error) => this.fail(call, error),
    );
  }

  private callModule(call: RunningCall, args: unknown[]): unknown {
    const target = this.module.find(call.method!);
    call.portPayload = undefined;
    return this.module.apply(target, args);
  }

  private invokeControlled(call: RunningCall, args: unknown[], isStream: boolean): unknown {
    const controller = (call.controller = new CallController(call));
    // A call that was aborted before it started is not run. The parent ignores its result.
    if (controller.poll()) return undefined;
    const result = this.callModule(call, args);
    if (!isStream) return result;
    const send = (item: unknown): number => {
      const message = this.encode(call, item, 'an item of');
      const size = sizeOf(message);
      this.send(call, FrameKind.Item, message);
      return size;
    };
    return Promise.resolve(result).then((source) => controller.stream(call.method!, source, send));
  }

  private finish(call: RunningCall, kind: FrameKind, value: unknown): void {
    const scope = this.concurrent ? call.softContext?.scope : callScope();
    // Soft checks that are still pending belong to this call, so its outcome waits for them.
    if (scope?.isSettled === false)
      return void scope.settle().then(() => this.finish(call, kind, value));
    try {
      if (scope) this.reporter.sendOfCall(call, scope);
      // Among several calls, a failure in the root scope cannot be attributed to any.
      if (this.concurrent) this.reporter.sendUnattributed(callScope()?.take());
      this.sendOutcome(call, kind, value);
    } catch (error) {
      this.events.crash(error);
    }
  }

  private sendOutcome(call: RunningCall, kind: FrameKind, value: unknown): void {
    let message: Message;
    try {
      message =
        kind === FrameKind.Returned
          ? this.encode(call, value, 'the result of')
          : this.warnIfEmptied(call, encodeThrown(this.config, value), value, 'the error of');
    } catch (error) {
      kind = FrameKind.Threw;
      message = encodeThrown(this.config, error);
    }
    // A getter in the result may have made a soft check.
    if (call.softContext) this.reporter.sendOfCall(call, call.softContext.scope);
    // The deadline covers encoding too, because that runs the result's getters, which may never
    // return.
    if (call.hasDeadline && !this.native.clearDeadline(call.select()))
      return this.events.onOverdue(call);
    this.events.beforeOutcome(call);
    call.controller?.close();
    call.softContext?.scope.close();
    if (call.portPayload) discardTransferred(call.portPayload);
    call.isOver = true;
    this.soleCall = undefined;
    this.concurrent?.running.delete(call);
    try {
      this.send(call, kind, message);
    } catch (error) {
      this.send(call, FrameKind.Threw, encodeThrown(this.config, error));
    }
    this.events.afterOutcome(call);
  }
}
