import { FrameKind, type Handle, NoCall } from '../../binding';
import { Decoder } from '../codec/decoder';
import {
  encodeFailure,
  encodeThrown,
  encodeValue,
  type Message,
  sizeOf,
  emptiedWarning,
} from '../codec/messages';
import { isThenable } from '../errors';
import { native } from '../native';
import { shared } from '../shared';
import type { FailureList } from '../soft/failure-list';
import { nextTick, setImmediate } from '../timers';
import { type ParentConnection, Outbox } from './outbox';
import type { ControlHeader, WorkerAddress, WorkerConfig, WorkerHooks } from './protocol';
import { PollPhase } from './poll-phase';
import { type CallState, CallController } from './call-controller';
import { callScope, leftovers } from './soft-failures';
import { UserModule } from './user-module';

const exit = process.exit.bind(process);
const resolved = Promise.resolve();

/** A worker's loop: claim a call, run it, send the outcome. */
export class CallLoop implements WorkerHooks {
  private readonly native = native();
  private readonly endpoint: Handle<'endpoint'>;
  private readonly claim: (decoder: Uint8Array) => number;
  private readonly outbox: Outbox;
  private readonly decoder = new Decoder(64 << 10);
  private readonly config: WorkerConfig;
  private readonly module: UserModule;
  private readonly pollPhase = new PollPhase(() => this.claimNext());
  private isPrepared = false;
  /** Nothing happens until the bell rings. */
  private isAsleep = false;
  private isOverMemoryLimit = false;
  private isHalted = false;
  /** The running call's method. Custom messages at other times have nowhere to go. */
  private method: string | undefined = undefined;
  /** The running call's options, if it has any. */
  private header: ControlHeader | undefined = undefined;
  private controller: CallController | undefined = undefined;
  private hasDeadline = false;
  private hasWarnedOfEmptied = false;
  private readonly callState: CallState = {
    readControlWord: () => this.native.readControlWord(this.endpoint),
    timeLeftMs: () => this.native.timeLeftMs(this.endpoint),
    requestGracePeriod: () =>
      this.native.requestGracePeriod(this.endpoint, this.config.gracePeriodMs),
  };

  constructor(
    address: WorkerAddress,
    private readonly parent: ParentConnection,
  ) {
    this.endpoint = this.native.openEndpoint(address.segment, address.workers, address.worker);
    this.claim = this.native.bindClaim(this.endpoint);
    this.outbox = new Outbox(this.endpoint, parent);
    this.decoder.source = {
      takePortValues: () => parent.takePortValues(),
      readAttachment: (into) => this.native.readAttachment(this.endpoint, into),
    };
    this.openMessage(this.native.readCall(this.endpoint, this.decoder.bytes));
    this.decoder.readMethod();
    const [configJson, ...setupArgs] = this.decoder.readBody() as [string, ...unknown[]];
    this.config = JSON.parse(configJson) as WorkerConfig;
    this.module = new UserModule(this.config.path, setupArgs);
  }

  run(): void {
    shared<WorkerHooks>('worker', () => this);
    let uncaught: { error: unknown } | undefined;
    process.on('uncaughtExceptionMonitor', (error) => {
      uncaught = { error };
      // If this runs, a handler dealt with it.
      setImmediate(() => (uncaught = undefined));
    });
    process.on('exit', () => {
      if (uncaught) this.outbox.send(FrameKind.Fatal, encodeThrown(this.config, uncaught.error));
      this.sendFailures(
        this.method ? FrameKind.SoftFailure : FrameKind.UnattributedFailure,
        callScope()?.take(),
      );
      for (const failures of leftovers()) this.sendUnattributed(failures);
      this.outbox.flushBlocking();
    });
    this.pollPhase.runSoon();
  }

  /** Claims no more calls. */
  halt(): void {
    this.isHalted = true;
  }

  onWakeup(): void {
    this.outbox.flush();
    this.controller?.poll();
    if (this.isAsleep) this.claimNext();
  }

  sendCustom(message: unknown): void {
    if (this.method === undefined) return;
    this.outbox.send(FrameKind.Custom, this.encode(message, 'a message from'));
  }

  currentSignal(): AbortSignal {
    const controller =
      this.controller ?? new CallController(this.hasDeadline ? this.callState : undefined);
    if (this.method !== undefined) this.controller = controller;
    return controller.signal;
  }

  sendUnattributed(failures: FailureList | undefined): void {
    this.sendFailures(FrameKind.UnattributedFailure, failures);
  }

  private sendFailures(kind: FrameKind, failures: FailureList | undefined): void {
    if (failures === undefined) return;
    for (const failure of failures.entries())
      this.outbox.send(kind, encodeFailure(this.config, failure));
  }

  private encode(value: unknown, role: string): Message {
    return this.warnIfEmptied(encodeValue(this.config, value, role, this.method), value, role);
  }

  /** Tells the parent of the first part of any message that could not be cloned. */
  private warnIfEmptied(message: Message, value: unknown, role: string): Message {
    // A call with options may be from a caller across the network, who has not been told.
    if (message.emptied === undefined || (this.hasWarnedOfEmptied && !this.header)) return message;
    this.hasWarnedOfEmptied = true;
    const text = emptiedWarning(message, value, `${role} ${this.method ?? 'setup'}()`);
    this.outbox.send(FrameKind.Warning, encodeValue(this.config, text, '', ''));
    return message;
  }

  private readonly claimNext = (): void => {
    this.isAsleep = false;
    if (this.isHalted) return;
    if (this.isOverMemoryLimit && !this.outbox.isWaitingForRoom) {
      return void this.module.teardown().then(() => exit(0));
    }
    const length = this.claim(this.decoder.bytes);
    if (length >= 0) this.beginCall(length);
    else if (length === NoCall.Yield) this.pollPhase.runAfterTurn();
    else if (length === NoCall.Sleep) this.isAsleep = true;
    else void this.shutDown();
  };

  /** As under jest-worker, `teardown` runs in a worker that had no call too. */
  private async shutDown(): Promise<void> {
    await this.module.load().catch(() => {});
    this.outbox.sendEmpty(FrameKind.Leaving);
    await this.module.teardown();
    if (this.native.isParentExiting(this.endpoint)) exit(0);
    this.parent.unref();
  }

  private openMessage(length: number): void {
    if (length > this.decoder.bytes.length) {
      this.decoder.reserve(length);
      this.native.readCall(this.endpoint, this.decoder.bytes);
    }
    this.decoder.open(0, length);
  }

  private beginCall(length: number): void {
    this.sendUnattributed(callScope()?.take());
    let args: unknown[];
    try {
      this.openMessage(length);
      const names = this.decoder.readMethod();
      this.method = names[0];
      args = this.decoder.readBody() as unknown[];
      if (names.length > 1) this.header = args.splice(0, 2) as ControlHeader;
    } catch (error) {
      return this.onThrew(error);
    } finally {
      this.decoder.trim();
    }
    if (this.isPrepared) this.invoke(args);
    else this.prepare(args);
  }

  private prepare(args: unknown[]): void {
    this.module.prepare().then(() => {
      this.isPrepared = true;
      this.outbox.sendEmpty(FrameKind.Ready);
      // From a tick, as later calls are, so that what the call queues runs in the usual order.
      nextTick(() => this.invoke(args));
    }, this.onThrew);
  }

  private invoke(args: unknown[]): void {
    const { method, header } = this;
    if (method === undefined) return this.onReturned(undefined);
    let result: unknown;
    try {
      if (header !== undefined || this.config.timeout !== undefined) {
        this.hasDeadline = true;
        // One that `setup` asked for knows of no clock.
        this.controller = undefined;
        this.native.setDeadline(this.endpoint, header?.[0] ?? this.config.timeout ?? Infinity);
      }
      result = header
        ? this.invokeControlled(method, args, header[1])
        : this.module.call(method, args);
      if (isThenable(result))
        return void Promise.resolve(result).then(this.onReturned, this.onThrew);
    } catch (error) {
      return this.onThrew(error);
    }
    this.onReturned(result);
  }

  private invokeControlled(method: string, args: unknown[], isStream: boolean): unknown {
    const controller = (this.controller = new CallController(this.callState));
    if (controller.poll()) return undefined;
    const result = this.module.call(method, args);
    if (!isStream) return result;
    const send = (item: unknown): number => {
      const message = this.encode(item, 'an item of');
      const size = sizeOf(message);
      this.outbox.send(FrameKind.Item, message);
      return size;
    };
    return Promise.resolve(result).then((source) => controller.stream(method, source, send));
  }

  private readonly onReturned = (result: unknown): void =>
    this.finishCall(FrameKind.Returned, result);

  private readonly onThrew = (error: unknown): void => this.finishCall(FrameKind.Threw, error);

  private finishCall(kind: FrameKind, value: unknown): void {
    const scope = callScope();
    if (scope?.isSettled === false)
      return void scope.settle().then(() => this.finishCall(kind, value));
    this.sendFailures(FrameKind.SoftFailure, scope?.take());
    let message: Message;
    try {
      message =
        kind === FrameKind.Returned
          ? this.encode(value, 'the result of')
          : this.warnIfEmptied(encodeThrown(this.config, value), value, 'the error of');
    } catch (error) {
      kind = FrameKind.Threw;
      message = encodeThrown(this.config, error);
    }
    // Only now, because encoding runs getters.
    if (this.hasDeadline && !this.native.clearDeadline(this.endpoint))
      return this.abandonOverdueCall();
    const limit = this.config.memoryLimit;
    if (limit !== undefined && this.method !== undefined && this.isPrepared && heapUsed() > limit) {
      // Before the result, so that the parent never takes this worker for an idle one.
      this.outbox.sendEmpty(FrameKind.Leaving);
      this.isOverMemoryLimit = true;
    }
    this.controller?.close();
    this.method = this.header = this.controller = undefined;
    this.hasDeadline = false;
    this.outbox.send(kind, message);
    void resolved.then(this.afterMicrotasks);
  }

  /** A late call has been given up, and this worker with it. What its signal set off may finish. */
  private abandonOverdueCall(): void {
    if (!this.controller?.isSignalUsed) return exit(1);
    this.controller.poll();
    this.parent.unref();
  }

  /** A tick queued by a microtask runs after all others: what one call queued precedes the next. */
  private readonly afterMicrotasks = (): void => nextTick(this.claimNext);
}

function heapUsed(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size;
}
