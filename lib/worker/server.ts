import { FrameKind, type Handle, Idle } from '../../binding';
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
import { type Link, Outbox } from './outbox';
import type { ControlHeader, WorkerAddress, WorkerConfig, WorkerHooks } from './protocol';
import { PollPhase } from './poll-phase';
import { type CallState, RemoteControl } from './remote-control';
import { callScope, leftovers } from './soft-failures';
import { UserModule } from './user-module';

const exit = process.exit.bind(process);
const resolved = Promise.resolve();

/** A worker's loop: claim a call, run it, send the outcome. */
export class Server implements WorkerHooks {
  private readonly native = native();
  private readonly port: Handle<'port'>;
  private readonly claim: (inbox: Uint8Array) => number;
  private readonly outbox: Outbox;
  private readonly inbox = new Decoder(64 << 10);
  private readonly startup: WorkerConfig;
  private readonly module: UserModule;
  private readonly pollPhase = new PollPhase(() => this.next());
  private prepared = false;
  /** Nothing happens until the bell rings. */
  private asleep = false;
  private overLimit = false;
  private halted = false;
  /** The running call's method. Custom messages at other times have nowhere to go. */
  private method: string | undefined = undefined;
  /** The running call's options, if it has any. */
  private header: ControlHeader | undefined = undefined;
  private control: RemoteControl | undefined = undefined;
  private timed = false;
  private warned = false;
  private readonly callState: CallState = {
    read: () => this.native.readSignal(this.port),
    timeLeft: () => this.native.timeLeft(this.port),
    askForGrace: () => this.native.askForGrace(this.port, this.startup.grace),
  };

  constructor(
    place: WorkerAddress,
    private readonly link: Link,
  ) {
    this.port = this.native.openPort(place.address, place.workers, place.worker);
    this.claim = this.native.bindClaim(this.port);
    this.outbox = new Outbox(this.port, link);
    this.inbox.source = {
      takePortValues: () => link.takePortValues(),
      readAttachment: (into) => this.native.readAttachment(this.port, into),
    };
    this.open(this.native.readCall(this.port, this.inbox.bytes));
    this.inbox.method();
    const [startup, ...setupArgs] = this.inbox.body() as [string, ...unknown[]];
    this.startup = JSON.parse(startup) as WorkerConfig;
    this.module = new UserModule(this.startup.path, setupArgs);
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
      if (uncaught) this.outbox.send(FrameKind.Fatal, encodeThrown(this.startup, uncaught.error));
      this.sendFailures(this.method ? FrameKind.Failure : FrameKind.Stray, callScope()?.take());
      for (const batch of leftovers()) this.sendUnattributed(batch);
      this.outbox.flushNow();
    });
    this.pollPhase.soon();
  }

  /** Claims no more calls. */
  halt(): void {
    this.halted = true;
  }

  onBell(): void {
    this.outbox.flush();
    this.control?.poll();
    if (this.asleep) this.next();
  }

  sendCustom(message: unknown): void {
    if (this.method === undefined) return;
    this.outbox.send(FrameKind.Custom, this.encode(message, 'a message from'));
  }

  currentSignal(): AbortSignal {
    const control = this.control ?? new RemoteControl(this.timed ? this.callState : undefined);
    if (this.method !== undefined) this.control = control;
    return control.signal;
  }

  sendUnattributed(batch: FailureList | undefined): void {
    this.sendFailures(FrameKind.Stray, batch);
  }

  private sendFailures(kind: FrameKind, batch: FailureList | undefined): void {
    if (batch === undefined) return;
    for (const failure of batch.entries())
      this.outbox.send(kind, encodeFailure(this.startup, failure));
  }

  private encode(value: unknown, role: string): Message {
    return this.checked(encodeValue(this.startup, value, role, this.method), value, role);
  }

  /** Tells the parent of the first part of any message that could not be cloned. */
  private checked(message: Message, value: unknown, role: string): Message {
    // A call with options may be from a caller across the network, who has not been told.
    if (message.emptied === undefined || (this.warned && !this.header)) return message;
    this.warned = true;
    const text = emptiedWarning(message, value, `${role} ${this.method ?? 'setup'}()`);
    this.outbox.send(FrameKind.Warning, encodeValue(this.startup, text, '', ''));
    return message;
  }

  private readonly next = (): void => {
    this.asleep = false;
    if (this.halted) return;
    if (this.overLimit && !this.outbox.blocked) {
      return void this.module.teardown().then(() => exit(0));
    }
    const length = this.claim(this.inbox.bytes);
    if (length >= 0) this.begin(length);
    else if (length === Idle.Yield) this.pollPhase.afterTurn();
    else if (length === Idle.Sleep) this.asleep = true;
    else void this.leave();
  };

  /** As under jest-worker, `teardown` runs in a worker that had no call too. */
  private async leave(): Promise<void> {
    await this.module.load().catch(() => {});
    this.outbox.signal(FrameKind.Leaving);
    await this.module.teardown();
    if (this.native.isHurried(this.port)) exit(0);
    this.link.letGo();
  }

  private open(length: number): void {
    if (length > this.inbox.bytes.length) {
      this.inbox.reserve(length);
      this.native.readCall(this.port, this.inbox.bytes);
    }
    this.inbox.open(0, length);
  }

  private begin(length: number): void {
    this.sendUnattributed(callScope()?.take());
    let args: unknown[];
    try {
      this.open(length);
      const names = this.inbox.method();
      this.method = names[0];
      args = this.inbox.body() as unknown[];
      if (names.length > 1) this.header = args.splice(0, 2) as ControlHeader;
    } catch (error) {
      return this.threw(error);
    } finally {
      this.inbox.trim();
    }
    if (this.prepared) this.invoke(args);
    else this.prepare(args);
  }

  private prepare(args: unknown[]): void {
    this.module.prepare().then(() => {
      this.prepared = true;
      this.outbox.signal(FrameKind.Ready);
      // From a tick, as later calls are, so that what the call queues runs in the usual order.
      nextTick(() => this.invoke(args));
    }, this.threw);
  }

  private invoke(args: unknown[]): void {
    const { method, header } = this;
    if (method === undefined) return this.returned(undefined);
    let result: unknown;
    try {
      if (header !== undefined || this.startup.timeout !== undefined) {
        this.timed = true;
        // One that `setup` asked for knows of no clock.
        this.control = undefined;
        this.native.startClock(this.port, header?.[0] ?? this.startup.timeout ?? Infinity);
      }
      result = header
        ? this.invokeControlled(method, args, header[1])
        : this.module.call(method, args);
      if (isThenable(result)) return void Promise.resolve(result).then(this.returned, this.threw);
    } catch (error) {
      return this.threw(error);
    }
    this.returned(result);
  }

  private invokeControlled(method: string, args: unknown[], streams: boolean): unknown {
    const control = (this.control = new RemoteControl(this.callState));
    if (control.poll()) return undefined;
    const result = this.module.call(method, args);
    if (!streams) return result;
    const send = (item: unknown): number => {
      const message = this.encode(item, 'an item of');
      const size = sizeOf(message);
      this.outbox.send(FrameKind.Item, message);
      return size;
    };
    return Promise.resolve(result).then((source) => control.stream(method, source, send));
  }

  private readonly returned = (result: unknown): void => this.finish(FrameKind.Returned, result);

  private readonly threw = (error: unknown): void => this.finish(FrameKind.Threw, error);

  private finish(kind: FrameKind, value: unknown): void {
    const scope = callScope();
    if (scope?.isSettled === false) return void scope.settle().then(() => this.finish(kind, value));
    this.sendFailures(FrameKind.Failure, scope?.take());
    let message: Message;
    try {
      message =
        kind === FrameKind.Returned
          ? this.encode(value, 'the result of')
          : this.checked(encodeThrown(this.startup, value), value, 'the error of');
    } catch (error) {
      kind = FrameKind.Threw;
      message = encodeThrown(this.startup, error);
    }
    // Only now, because encoding runs getters.
    if (this.timed && !this.native.stopClock(this.port)) return this.giveUp();
    const limit = this.startup.memoryLimit;
    if (limit !== undefined && this.method !== undefined && this.prepared && heapUsed() > limit) {
      // Before the result, so that the parent never takes this worker for an idle one.
      this.outbox.signal(FrameKind.Leaving);
      this.overLimit = true;
    }
    this.control?.close();
    this.method = this.header = this.control = undefined;
    this.timed = false;
    this.outbox.send(kind, message);
    void resolved.then(this.afterMicrotasks);
  }

  /** A late call has been given up, and this worker with it. What its signal set off may finish. */
  private giveUp(): void {
    if (!this.control?.isWatched) return exit(1);
    this.control.poll();
    this.link.letGo();
  }

  /** A tick queued by a microtask runs after all others: what one call queued precedes the next. */
  private readonly afterMicrotasks = (): void => nextTick(this.next);
}

function heapUsed(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size;
}
