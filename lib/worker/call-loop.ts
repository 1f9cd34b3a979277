import { Dismissal, FrameKind, type Handle, NoCall } from '../../binding';
import { setCallHooks } from '../call-hooks';
import { Decoder } from '../codec/decoder';
import { encodeValue } from '../codec/messages';
import { native } from '../native';
import { setWorkerHooks } from '../worker-hooks';
import { type ParentConnection, Outbox } from './outbox';
import type { ControlHeader, WorkerAddress, WorkerConfig } from './protocol';
import { PollPhase } from './poll-phase';
import { CallRunner } from './call-runner';
import { explainDecodeError } from './decode-error';
import { nextTickInEmptyContext } from './empty-context';
import { FailureReporter } from './failure-reporter';
import type { Requests } from './requests';
import { RunningCall } from './running-call';
import { callScope } from './soft-failures';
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
 * The loop that every worker runs: claim a call from the segment, have the `CallRunner` run it, and
 * claim the next. That is claimed when the call has ended or, with a `concurrency` above 1, as soon
 * as it has started. A worker's first call also loads the module and runs `setup`.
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
  private readonly runner: CallRunner;
  /** Set once the module has used `parent()`. */
  private requests: Requests | undefined;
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
  /** Whether the parent has told this worker to exit, and calls are still running in it. */
  private isDraining = false;
  private isHalted = false;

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
      takePortValues: (id) => {
        const payload = parent.takePayload(id);
        // The setup message is decoded before there is a runner.
        if (this.runner) this.runner.soleCall!.portPayload = payload;
        return payload?.values;
      },
      readAttachment: (into) => this.native.readAttachment(this.endpoint, into),
    };
    // Before the first claim, `readCall` gives the setup message: see `WorkerConfig`.
    this.openMessage(this.native.readCall(this.endpoint, this.decoder.bytes));
    this.decoder.readMethod();
    const [configJson, ...setupArgs] = this.decoder.readBody() as [string, ...unknown[]];
    this.config = JSON.parse(configJson) as WorkerConfig;
    this.module = new UserModule(this.config.path, setupArgs);
    this.reporter = new FailureReporter(this.outbox, this.config);
    this.runner = new CallRunner(this.config, this.module, this.outbox, this.reporter, {
      beforeOutcome: (call) => this.checkMemoryLimit(call),
      afterOutcome: (call) => this.afterOutcome(call),
      onOverdue: (call) => this.onOverdue(call),
      crash: this.crash,
    });
  }

  /**
   * Starts the loop, and arranges for the parent to learn of an uncaught error or of unsent
   * failures.
   */
  run(): void {
    const { runner } = this;
    setCallHooks({
      parent: () => this.loadRequests().bind(),
      transfer: (value, list) => runner.setTransferList(value, list),
      softContext: (create) => runner.softContext(create),
    });
    setWorkerHooks({
      currentSignal: () => runner.signalOf(runner.current),
      stray: (failures) => this.reporter.sendUnattributed(failures),
    });
    // In a kept worker, the module's listeners are there already, and one may not return.
    process.prependListener('exit', this.onExit);
    if (this.config.inspect) debuggable().startHeartbeats(this.outbox, this.config);
    this.pollPhase.runSoon();
  }

  private readonly onExit = (code: number): void => {
    this.announceExitCode(code);
    this.runner.sendFailuresAtExit();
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
    this.runner.concurrent?.close();
    this.requests?.close();
    this.pollPhase.close();
    this.native.closeEndpoint(this.endpoint);
  }

  /** Stops the loop from claiming any more calls. */
  halt(): void {
    this.isHalted = true;
  }

  /**
   * The parent wakes a worker for a new call, for room in its ring buffer, for a new control word
   * or a reply, or because one of several calls is overdue.
   */
  onWakeup(): void {
    this.outbox.flush();
    for (const call of this.runner.running) call.controller?.poll();
    this.requests?.onWakeup();
    if (this.isAsleep || this.isDraining) this.claimSoon();
  }

  sendCustom(message: unknown): void {
    this.runner.sendCustom(message);
  }

  private loadRequests(): Requests {
    if (this.requests) return this.requests;
    const { Requests } = require('./requests') as typeof import('./requests');
    const { endpoint, config, parent, outbox, runner, crash } = this;
    return (this.requests = new Requests({ endpoint, config, parent, outbox, runner, crash }));
  }

  private readonly claimSoon = (): void => {
    this.isAsleep = this.isDraining = false;
    nextTickInEmptyContext(this.claimNext);
  };

  private readonly claimNext = (): void => {
    if (this.isHalted) return;
    try {
      if (this.isOverMemoryLimit && this.outbox.isWaitingForRoom)
        return void (this.isAsleep = true);
      // Until its other calls have ended, a worker may be assigned one that they are waiting for.
      const mustLeave = this.isOverMemoryLimit && !this.runner.concurrent?.running.size;
      const length = mustLeave ? NoCall.End : this.claim(this.decoder.bytes);
      if (length >= 0) this.beginCall(length);
      else if (length === NoCall.Yield) this.pollPhase.runAfterTurn();
      else if (length === NoCall.Sleep) this.isAsleep = true;
      else this.leaveIfDone();
    } catch (error) {
      this.crash(error);
    }
  };

  /** Begins the worker's exit, unless calls are still running that can send a result. */
  private leaveIfDone(): void {
    const { concurrent } = this.runner;
    this.isDraining = concurrent !== undefined && concurrent.running.size > 0;
    if (concurrent?.areAllOverdue) this.abandonOverdueCalls();
    else if (this.isDraining) return;
    else if (this.isOverMemoryLimit) void this.module.teardown().then(() => exit(0));
    else this.shutDown().catch(this.crash);
  }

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
    if (!this.isPrepared && this.native.dismissal(this.endpoint) === Dismissal.Restart) exit(0);
    const isLoaded = await this.module.load().then(
      () => true,
      () => false,
    );
    this.outbox.sendEmpty(FrameKind.Leaving);
    const dismissal = this.native.dismissal(this.endpoint);
    const isParentExiting = dismissal === Dismissal.ParentExiting;
    const isTornDown = (isParentExiting && !this.isPrepared) || (await this.module.teardown());
    if (this.onFarmEnd && (isParentExiting || dismissal === Dismissal.FarmEnded)) {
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
    const call = (this.runner.soleCall = new RunningCall(this.endpoint, this.config.gracePeriodMs));
    let args: unknown[];
    try {
      this.openMessage(length);
      const names = this.decoder.readMethod();
      call.method = names[0];
      args = this.decoder.readBody() as unknown[];
      // `controlledMethod` adds a second name if the first two arguments are the call's options.
      if (names.length > 1) call.header = args.splice(0, 2) as ControlHeader;
    } catch (error) {
      return this.runner.fail(call, explainDecodeError(error, "the call's arguments"));
    } finally {
      this.decoder.trim();
    }
    if (this.isPrepared) this.start(call, args);
    else this.prepare(call, args);
  }

  private start(call: RunningCall, args: unknown[]): void {
    this.runner.start(call, args);
    if (call.id !== undefined) this.claimAfterMicrotasks();
  }

  /**
   * Node runs a tick that a microtask has queued only after all other microtasks. So the microtasks
   * that one call has queued run before the next call starts.
   */
  private claimAfterMicrotasks(): void {
    void resolved.then(this.claimSoon);
  }

  private prepare(call: RunningCall, args: unknown[]): void {
    const onPrepared = (): void => {
      this.isPrepared = true;
      this.outbox.sendEmpty(FrameKind.Ready);
      // Later calls start from a tick, so the ticks that they queue run before their microtasks.
      // Starting the first call from this promise callback would reverse that order.
      nextTickInEmptyContext(() => this.start(call, args));
    };
    // Other workers may have loaded the module before file descriptors ran out. So a worker that
    // lacks them exits, which frees its own and lets the parent give the call to another worker.
    const onFailed = (error: unknown): void => {
      this.hasPrepareFailed = true;
      if (isOutOfDescriptors(error)) this.crash(error);
      else this.runner.fail(call, error);
    };
    if (this.config.inspect === 'wait' && !this.hasPrepareFailed)
      debuggable().waitForDebugger(this.outbox, this.config);
    this.module.prepare().then(onPrepared, onFailed).catch(this.crash);
  }

  private checkMemoryLimit(call: RunningCall): void {
    const limit = this.config.memoryLimit;
    if (limit === undefined || call.method === undefined || !this.isPrepared) return;
    if (this.isOverMemoryLimit || heapUsed() <= limit) return;
    // A stream's reader may be waiting for a call that only this worker could run.
    for (const other of this.runner.running) if (other !== call && other.header?.[1]) return;
    // This frame goes before the result, so that the parent never sees this worker as idle.
    this.outbox.sendEmpty(FrameKind.Leaving);
    this.isOverMemoryLimit = true;
  }

  private afterOutcome(call: RunningCall): void {
    // A call with an id has not held up the loop, which may be asleep or about to claim.
    const isLoopWaiting = this.isDraining || (this.isAsleep && this.isOverMemoryLimit);
    if (call.id === undefined || isLoopWaiting) {
      this.isDraining = this.isAsleep = false;
      this.claimAfterMicrotasks();
    }
  }

  /**
   * The parent rejects an overdue call and replaces its worker, so no result is sent. If a call has
   * asked for its signal, `poll` aborts that signal so that the call can clean up. The worker then
   * exits once its event loop is empty, or is killed at the end of the grace period.
   */
  private abandonOverdueCalls(): void {
    const controllers = [...this.runner.running].map(({ controller }) => controller);
    if (!controllers.some((controller) => controller?.isSignalUsed)) return exit(1);
    for (const controller of controllers) controller?.poll();
    this.parent.unref();
  }

  private onOverdue(call: RunningCall): void {
    if (!this.runner.concurrent || this.runner.concurrent.areAllOverdue) this.abandonOverdueCalls();
    else call.controller?.poll();
  }
}

function debuggable(): typeof import('./debuggable') {
  return require('./debuggable') as typeof import('./debuggable');
}

function heapUsed(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size;
}
