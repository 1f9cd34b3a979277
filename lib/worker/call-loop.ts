import { Dismissal, FrameKind, type Handle, NoCall } from '../../binding';
import { Decoder } from '../codec/decoder';
import { isOutOfMemory } from '../codec/format';
import { encodeThrown, encodeValue, type Message, sizeOf, emptiedWarning } from '../codec/messages';
import { discardTransferred, type PortPayload } from '../codec/port-payload';
import { codedError, isThenable, messageOf } from '../errors';
import { native } from '../native';
import { ensureStackRoom } from '../stack-room';
import { setWorkerHooks } from '../worker-hooks';
import { type ParentConnection, Outbox } from './outbox';
import type { ControlHeader, WorkerAddress, WorkerConfig } from './protocol';
import { PollPhase } from './poll-phase';
import { type CallState, CallController } from './call-controller';
import { nextTickInEmptyContext } from './empty-context';
import { FailureReporter } from './failure-reporter';
import { callScope, labelThrown } from './soft-failures';
import { isOutOfDescriptors, UserModule } from './user-module';

// These are captured at load time, because the user's module may replace the globals.
const exit = process.exit.bind(process);
const resolved = Promise.resolve();

/** What a worker that may be kept knows when its farm has ended, and `teardown` has run. */
export interface FarmEnd {
  isLoaded: boolean;
  /** Whether `setup` or `teardown` has failed, after which the module's state is in doubt. */
  hasHookFailed: boolean;
  /** Whether the parent is blocked, in its `exit` event, until this worker has gone. */
  isParentExiting: boolean;
}

/**
 * The loop that every worker runs: claim a call from the segment, run it, send its outcome, and
 * claim the next. A worker runs one call at a time. Its first call also loads the module and runs
 * `setup`.
 */
export class CallLoop {
  private readonly native = native();
  private readonly endpoint: Handle<'endpoint'>;
  private readonly claim: (into: Uint8Array) => number;
  private readonly outbox: Outbox;
  private readonly decoder = new Decoder(64 << 10);
  readonly config: WorkerConfig;
  private readonly module: UserModule;
  private readonly reporter: FailureReporter;
  private readonly pollPhase = new PollPhase(
    () => this.claimSoon(),
    (error) => this.crash(error),
  );
  /** Whether the module has been loaded and its `setup` has run. */
  private isPrepared = false;
  private hasPrepareFailed = false;
  /** Whether the loop found no call, and is waiting for the parent to wake it. */
  private isAsleep = false;
  private isOverMemoryLimit = false;
  private isHalted = false;
  /**
   * The running call's method. It is undefined between calls, and for the call with which the
   * farm's `start()` makes a worker load the module.
   */
  private method: string | undefined = undefined;
  /** The running call's options, if it has any. */
  private header: ControlHeader | undefined = undefined;
  private controller: CallController | undefined = undefined;
  /** The running call's port payload, until the user's function has got it. */
  private portPayload: PortPayload | undefined = undefined;
  private hasDeadline = false;
  private hasWarnedOfEmptied = false;
  private readonly callState: CallState = {
    readControlWord: () => this.native.readControlWord(this.endpoint),
    timeLeftMs: () => this.native.timeLeftMs(this.endpoint),
    requestGracePeriod: () =>
      this.native.requestGracePeriod(this.endpoint, this.config.gracePeriodMs),
  };

  /** @param onFarmEnd Takes over from the loop in a worker that may be kept. */
  constructor(
    address: WorkerAddress,
    private readonly parent: ParentConnection,
    private readonly onFarmEnd?: (end: FarmEnd) => void,
  ) {
    this.endpoint = this.native.openEndpoint(address.segment, address.numWorkers, address.worker);
    this.claim = this.native.bindClaim(this.endpoint);
    this.outbox = new Outbox(this.endpoint, parent);
    this.decoder.source = {
      takePortValues: (id) => (this.portPayload = parent.takePayload(id))?.values,
      readAttachment: (into) => this.native.readAttachment(this.endpoint, into),
    };
    // Before the first claim, `readCall` gives the setup message: see `WorkerConfig`.
    this.openMessage(this.native.readCall(this.endpoint, this.decoder.bytes));
    this.decoder.readMethod();
    const [configJson, ...setupArgs] = this.decoder.readBody() as [string, ...unknown[]];
    this.config = JSON.parse(configJson) as WorkerConfig;
    this.module = new UserModule(this.config.path, setupArgs);
    this.reporter = new FailureReporter(this.outbox, this.config);
  }

  /**
   * Starts the loop, and arranges for the parent to learn of an uncaught error or of unsent
   * failures.
   */
  run(): void {
    setWorkerHooks({
      currentSignal: () => this.currentSignal(),
      stray: (failures) => this.reporter.sendUnattributed(failures),
    });
    // In a kept worker, the module's listeners are there already, and one may not return.
    process.prependListener('exit', this.onExit);
    this.pollPhase.runSoon();
  }

  private readonly onExit = (code: number): void => {
    this.announceExitCode(code);
    this.reporter.sendAtExit(/* isInCall */ Boolean(this.method));
  };

  announceExitCode(code: unknown): void {
    this.native.announceExitCode(this.endpoint, Number(code) & 0xff);
  }

  /** Sends the soft failures that are left, and asks the parent for time to prepare to be kept. */
  beginParking(): void {
    this.reporter.sendAtExit(/* isInCall */ false);
    this.outbox.sendEmpty(FrameKind.Parking);
  }

  /** Sends the last frame of a worker that is to be kept, and lets go of the farm. */
  close(ticket: string): void {
    const message = encodeValue(this.config, ticket, /* role */ '', /* method */ '');
    this.outbox.send(FrameKind.Parked, message);
    this.outbox.flushBlocking();
    this.halt();
    process.off('exit', this.onExit);
    this.reporter.close();
    this.pollPhase.close();
    this.native.closeEndpoint(this.endpoint);
  }

  /** Stops the loop from claiming any more calls. */
  halt(): void {
    this.isHalted = true;
  }

  /**
   * The parent wakes a worker for a new call, for room in its ring buffer, or for a new control
   * word.
   */
  onWakeup(): void {
    this.outbox.flush();
    this.controller?.poll();
    if (this.isAsleep) this.claimSoon();
  }

  /**
   * Sends a message from `messageParent`. Between calls nobody could receive it, so it is dropped.
   */
  sendCustom(message: unknown): void {
    if (this.method === undefined) return;
    ensureStackRoom();
    this.outbox.send(FrameKind.Custom, this.encode(message, 'a message from'));
  }

  private currentSignal(): AbortSignal {
    ensureStackRoom();
    const controller =
      this.controller ?? new CallController(this.hasDeadline ? this.callState : undefined);
    if (this.method !== undefined) this.controller = controller;
    return controller.signal;
  }

  /** @param role Names the value in errors, as in "the result of". */
  private encode(value: unknown, role: string): Message {
    return this.warnIfEmptied(encodeValue(this.config, value, role, this.method), value, role);
  }

  /** Warns the parent if an object in the value will lose its state: see `Encoder.emptied`. */
  private warnIfEmptied(message: Message, value: unknown, role: string): Message {
    // A worker warns only once, except in a call with options. Such a call may come from a remote
    // caller that has had no warning yet.
    if (message.emptied === undefined || (this.hasWarnedOfEmptied && !this.header)) return message;
    this.hasWarnedOfEmptied = true;
    const text = emptiedWarning(message, value, `${role} ${this.method ?? 'setup'}()`);
    this.outbox.send(
      FrameKind.Warning,
      encodeValue(this.config, text, /* role */ '', /* method */ ''),
    );
    return message;
  }

  private readonly claimSoon = (): void => {
    this.isAsleep = false;
    nextTickInEmptyContext(this.claimNext);
  };

  private readonly claimNext = (): void => {
    if (this.isHalted) return;
    if (this.isOverMemoryLimit && !this.outbox.isWaitingForRoom) {
      return void this.module.teardown().then(() => exit(0));
    }
    try {
      const length = this.claim(this.decoder.bytes);
      if (length >= 0) this.beginCall(length);
      else if (length === NoCall.Yield) this.pollPhase.runAfterTurn();
      else if (length === NoCall.Sleep) this.isAsleep = true;
      else this.shutDown().catch(this.crash);
    } catch (error) {
      this.crash(error);
    }
  };

  /**
   * Ends a worker whose loop has failed, so that the parent replaces it. Throwing would not do,
   * because the user's module may handle uncaught errors, and the call would then never end.
   */
  private readonly crash = (error: unknown): void => {
    this.reporter.setFatalError(error);
    exit(1);
  };

  /**
   * Runs `teardown`, and lets the worker exit or be kept once its event loop is empty. At `end()`,
   * jest-worker runs `teardown` even in a worker that had no call, so the module is loaded for that.
   */
  private async shutDown(): Promise<void> {
    const isLoaded = await this.module.load().then(
      () => true,
      () => false,
    );
    this.outbox.sendEmpty(FrameKind.Leaving);
    const dismissal = this.native.dismissal(this.endpoint);
    const isParentExiting = dismissal === Dismissal.ParentExiting;
    const isTornDown = (isParentExiting && !this.isPrepared) || (await this.module.teardown());
    if (this.onFarmEnd && dismissal !== Dismissal.Graceful) {
      const hasHookFailed = this.isPrepared ? !isTornDown : this.hasPrepareFailed;
      this.onFarmEnd({ isLoaded, hasHookFailed, isParentExiting });
    } else if (isParentExiting) exit(0);
    this.parent.unref();
  }

  /**
   * Points the decoder at the current message, and fetches that again if the buffer was too small.
   */
  private openMessage(length: number): void {
    if (length > this.decoder.bytes.length) {
      this.decoder.reserve(length);
      this.native.readCall(this.endpoint, this.decoder.bytes);
    }
    this.decoder.open(0, length);
  }

  private beginCall(length: number): void {
    // Soft failures from between calls must not be counted against this one.
    this.reporter.sendUnattributed(callScope()?.take());
    let args: unknown[];
    try {
      this.openMessage(length);
      const names = this.decoder.readMethod();
      this.method = names[0];
      args = this.decoder.readBody() as unknown[];
      // `controlledMethod` adds a second name if the first two arguments are the call's options.
      if (names.length > 1) this.header = args.splice(0, 2) as ControlHeader;
    } catch (error) {
      return this.onThrew(isOutOfMemory(error) ? noMemoryError(error) : error);
    } finally {
      this.decoder.trim();
    }
    if (this.isPrepared) this.invoke(args);
    else this.prepare(args);
  }

  private prepare(args: unknown[]): void {
    this.module
      .prepare()
      .then(() => {
        this.isPrepared = true;
        this.outbox.sendEmpty(FrameKind.Ready);
        // Later calls start from a tick, so the ticks that they queue run before their
        // microtasks. Starting the first call from this promise callback would reverse that order.
        nextTickInEmptyContext(() => this.invoke(args));
      }, this.onPrepareFailed)
      .catch(this.crash);
  }

  /**
   * Other workers may have loaded the module before file descriptors ran out. So a worker that lacks
   * them exits, which frees its own descriptors and lets the parent give the call to another worker.
   */
  private readonly onPrepareFailed = (error: unknown): void => {
    this.hasPrepareFailed = true;
    if (isOutOfDescriptors(error)) this.crash(error);
    else this.onThrew(error);
  };

  private invoke(args: unknown[]): void {
    const { method, header } = this;
    if (method === undefined) return this.onReturned(undefined);
    let result: unknown;
    try {
      if (header !== undefined || this.config.taskTimeout !== undefined) {
        this.hasDeadline = true;
        // A controller that `setup` created through `currentSignal()` does not know of the
        // deadline.
        this.controller = undefined;
        // `header[0]` is the call's own timeout. A call with options needs a deadline even without
        // a timeout, because the parent stops a running call by marking its deadline as overdue.
        this.native.setDeadline(this.endpoint, header?.[0] ?? this.config.taskTimeout ?? Infinity);
      }
      result = header
        ? this.invokeControlled(method, args, /* isStream */ header[1])
        : this.callModule(method, args);
      if (isThenable(result))
        return void Promise.resolve(result).then(this.onReturned, this.onThrew);
    } catch (error) {
      return this.onThrew(error);
    }
    this.onReturned(result);
  }

  private callModule(method: string, args: unknown[]): unknown {
    const target = this.module.find(method);
    this.portPayload = undefined;
    return this.module.apply(target, args);
  }

  private invokeControlled(method: string, args: unknown[], isStream: boolean): unknown {
    const controller = (this.controller = new CallController(this.callState));
    // A call that was aborted before it started is not run. The parent ignores its result.
    if (controller.poll()) return undefined;
    const result = this.callModule(method, args);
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

  private readonly onThrew = (error: unknown): void => {
    labelThrown(error);
    this.finishCall(FrameKind.Threw, error);
  };

  private finishCall(kind: FrameKind, value: unknown): void {
    const scope = callScope();
    // Soft checks that are still pending belong to this call, so its outcome waits for them.
    if (scope?.isSettled === false)
      return void scope.settle().then(() => this.finishCall(kind, value));
    try {
      if (scope) this.reporter.sendOfCall();
      this.sendOutcome(kind, value);
    } catch (error) {
      this.crash(error);
    }
  }

  private sendOutcome(kind: FrameKind, value: unknown): void {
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
    // The deadline covers encoding too, because that runs the result's getters, which may never
    // return.
    if (this.hasDeadline && !this.native.clearDeadline(this.endpoint))
      return this.abandonOverdueCall();
    const limit = this.config.memoryLimit;
    if (limit !== undefined && this.method !== undefined && this.isPrepared && heapUsed() > limit) {
      // This frame goes before the result, so that the parent never sees this worker as idle.
      this.outbox.sendEmpty(FrameKind.Leaving);
      this.isOverMemoryLimit = true;
    }
    this.controller?.close();
    if (this.portPayload) discardTransferred(this.portPayload);
    this.method = this.header = this.controller = this.portPayload = undefined;
    this.hasDeadline = false;
    try {
      this.outbox.send(kind, message);
    } catch (error) {
      this.outbox.send(FrameKind.Threw, encodeThrown(this.config, error));
    }
    // Node runs a tick that a microtask has queued only after all other microtasks. So the
    // microtasks that one call has queued run before the next call starts.
    void resolved.then(this.claimSoon);
  }

  /**
   * The parent rejects an overdue call and replaces its worker, so no result is sent. If the call
   * has asked for its signal, `poll` aborts that signal so that the call can clean up. The worker
   * then exits once its event loop is empty, or is killed at the end of the grace period.
   */
  private abandonOverdueCall(): void {
    if (!this.controller?.isSignalUsed) return exit(1);
    this.controller.poll();
    this.parent.unref();
  }
}

function noMemoryError(cause: unknown): Error {
  const message = `The worker has not enough memory for the call's arguments (${messageOf(cause)}). Send less at a time, or raise the limit on memory`;
  return codedError('ERR_MESSAGE_TOO_LARGE', message);
}

function heapUsed(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size;
}
