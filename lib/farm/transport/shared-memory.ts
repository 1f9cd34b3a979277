import { type Dispatcher, type Handle, StepKind, type Supervisor } from '../../../binding';
import { defineMethod, encodeCall, releaseMessage } from '../../codec/messages';
import { after, type Cancel, MAX_DELAY, setImmediate } from '../../timers';
import type { WorkerConfig } from '../../worker/protocol';
import { TimerQueue } from '../timer-queue';
import type { Abortable } from '../call/abort-listeners';
import type { CallControl } from '../call/call';
import type { OpenCalls } from '../call/open-calls';
import { memoryLimitInBytes, type Settings } from '../settings';
import type { PoolExitResult } from '../types';
import { WorkerSet } from '../workers/worker-set';
import type { Blocker, Blocking } from './blocking';
import { CrashHandler } from './crash-handler';
import { Inbox } from './inbox';
import { Sender } from './sender';
import {
  checkTransfer,
  type Driver,
  emptiedWarner,
  openDispatcher,
  type Transport,
} from './transport';
import type { Unref } from './unref';
import { Watchdog } from './watchdog';
import type { Wiring } from './wiring';

/** Reaches processes or threads on this machine through shared memory. */
export class SharedMemory implements Transport, Wiring, Blocking {
  readonly dispatcher: Dispatcher;
  readonly handle: Handle<'farm'>;
  readonly supervisor: Supervisor;
  readonly workers: WorkerSet;
  readonly sender: Sender;
  readonly timers = new TimerQueue();
  readonly inbox: Inbox = new Inbox(this);
  readonly watch: Watchdog = new Watchdog(this);
  readonly crashHandler: CrashHandler = new CrashHandler(this);
  readonly warnOfEmptied = emptiedWarner();
  private readonly unref: Unref | undefined;
  private ownBlocker: Blocker | undefined;
  /** `pump` is running or about to. */
  private pumping = false;
  /** The next frame rings the bell. */
  private armed = false;
  private rechecking = false;
  private rearming = false;
  private cancelRetirement: Cancel | undefined;

  constructor(
    readonly settings: Settings,
    readonly calls: OpenCalls,
    readonly driver: Driver,
  ) {
    const startup: WorkerConfig = {
      json: settings.forkOptions.serialization === 'json',
      threads: settings.enableWorkerThreads,
      local: true,
      path: settings.path,
      memoryLimit: memoryLimitInBytes(settings.idleMemoryLimit),
      timeout: settings.taskTimeout,
      gracePeriodMs: Math.min(settings.gracePeriodMs, MAX_DELAY),
    };
    const args = [JSON.stringify(startup), ...settings.setupArgs];
    const record = encodeCall({ ...startup, local: false }, defineMethod('setup'), args);
    this.dispatcher = openDispatcher(settings, record.bytes.subarray(0, record.position));
    const { portValues } = record;
    releaseMessage(record);
    this.handle = this.dispatcher.handle();
    this.sender = new Sender(this, startup);
    this.supervisor = this.dispatcher.createSupervisor()!;
    this.workers = new WorkerSet(this, this.dispatcher.address()!, portValues, {
      onFrames: () => this.pumping || this.pump(),
      onSupervisorWakeup: () => this.crashHandler.handleEvents(false),
      isUsed: (worker) =>
        this.dispatcher.isReady(worker) || this.dispatcher.currentCall(worker) !== null,
      onExit: (worker, describe) => this.crashHandler.handleExit(worker, describe),
    });
    if (settings.unref)
      this.unref = new (require('./unref') as typeof import('./unref')).Unref(this);
  }

  get blocker(): Blocker {
    return (this.ownBlocker ??= new (require('./blocking') as typeof import('./blocking')).Blocker(
      this,
    ));
  }

  getStdout(): NodeJS.ReadableStream {
    return this.workers.output(0).stream;
  }

  getStderr(): NodeJS.ReadableStream {
    return this.workers.output(1).stream;
  }

  kill(): void {
    this.workers.killAll();
  }

  async end(): Promise<PoolExitResult> {
    this.cancelRetirement?.();
    // Even a farm that has had no call must hear that its workers are leaving.
    this.awaitResults();
    const ending = this.workers.end();
    return this.unref ? this.unref.end(ending) : ending;
  }

  check(control: CallControl): void {
    checkTransfer(control, this.sender.codecOptions);
    this.watch.expect(control);
  }

  perform(kind: StepKind, subject: number): number {
    switch (kind) {
      case StepKind.Encode:
        return this.sender.stage(subject);
      case StepKind.Wake:
        this.workers.handle(subject)?.wake();
        break;
      case StepKind.Deliver:
        this.sender.deliver(subject);
        break;
      case StepKind.Spawn:
        this.workers.spawn(subject);
        if (this.settings.idleTimeout !== undefined) this.retireAfter(0);
        break;
      case StepKind.Reject:
        this.crashHandler.fail(this.calls.remove(subject));
        break;
      case StepKind.KillForProtocolError:
        this.workers.handle(subject)?.kill();
        break;
    }
    return this.sender.step();
  }

  awaitResults(): void {
    if (this.pumping || this.ownBlocker?.isBlocked) return;
    this.pumping = true;
    setImmediate(this.pump);
    this.watch.start();
  }

  idle(): void {
    this.unref?.letGo();
  }

  unblocked(): void {
    this.armed = false;
    if (this.calls.size > 0 || this.driver.ended) return this.awaitResults();
    if (this.rearming) return;
    // For what workers send between calls. That is no reason for the event loop to turn again.
    this.rearming = true;
    const rearm = (): void => {
      this.rearming = false;
      if (!this.pumping) this.pump();
    };
    after(0, rearm, { ref: false });
  }

  interrupt(call: Abortable, worker: number): void {
    this.inbox.signal(call.id!, call, worker);
    this.crashHandler.killUnlessEnded(call, worker);
  }

  /** Reads results, refills the lanes, and either comes back next turn or waits for the bell. */
  private readonly pump = (): void => {
    this.pumping = true;
    this.armed = !this.inbox.poll();
    this.driver.drive();
    this.pumping = false;
    if (this.calls.size > 0) {
      this.watch.start();
      this.unref?.hold();
    }
    if (!this.armed) this.awaitResults();
    else if (!this.rechecking && this.dispatcher.awaitsClaims()) {
      this.rechecking = true;
      after(1, () => {
        this.rechecking = false;
        this.awaitResults();
      });
    }
  };

  /** Looks for workers that have been idle too long, again and again as often as Rust asks. */
  private retireAfter(ms: number): void {
    const retire = (): void => {
      const { workers, pause } = this.dispatcher.retireIdle(this.settings.idleTimeout!);
      if (pause !== undefined) this.retireAfter(pause);
      for (const worker of workers) this.workers.dismiss(worker);
      if (workers.length > 0) this.driver.drive();
    };
    this.cancelRetirement?.();
    this.cancelRetirement = this.timers.after(Math.max(ms, 1), retire, { ref: false });
  }
}
