import { StepKind, type Supervisor } from '../../../binding';
import { defineMethod, encodeCall, type Message, releaseMessage } from '../../codec/messages';
import { checkTransfer } from '../../codec/port-payload';
import { MAX_DELAY } from '../../timers';
import type { WorkerConfig } from '../../worker/protocol';
import type { Abortable } from '../call/abort-listeners';
import type { Call, CallControl } from '../call/call';
import type { CallerContext } from '../call/caller-context';
import { OpenCalls, type Step } from '../call/open-calls';
import { Driver } from '../driver';
import { memoryLimitInBytes, type Settings } from '../settings';
import { TimerQueue } from '../timer-queue';
import type { PoolExitResult } from '../types';
import { WorkerSet } from '../workers/worker-set';
import type { Blocker } from './blocking';
import { CrashHandler } from './crash-handler';
import { deliver } from './deliver';
import { IdleRetirement } from './idle-retirement';
import { Inbox } from './inbox';
import { Interrupter } from './interrupter';
import type { RequestServer } from './request-server';
import { Sender } from './sender';
import { createDispatcher, emptiedWarner, type Transport } from './transport';
import type { KeepAlive } from './unref';
import { Watchdog } from './watchdog';

function workerConfig(settings: Settings): WorkerConfig {
  return {
    json: settings.forkOptions.serialization === 'json',
    threads: settings.enableWorkerThreads,
    viaSegment: true,
    path: settings.path,
    memoryLimit: memoryLimitInBytes(settings.idleMemoryLimit),
    inspect: settings.inspect,
    isConcurrent: settings.concurrency > 1,
    taskTimeout: settings.taskTimeout,
    gracePeriodMs: Math.min(settings.gracePeriodMs, MAX_DELAY),
    keeping: settings.keeping?.config,
  };
}

/**
 * A setup message is one run of bytes, so it cannot have the attachments that `viaSegment` allows.
 */
function encodeSetup(config: WorkerConfig, setupArgs: readonly unknown[]): Message {
  const args = [JSON.stringify(config), ...setupArgs];
  return encodeCall({ ...config, viaSegment: false }, defineMethod('setup'), args);
}

/**
 * The transport for processes and threads on this machine. This class creates the parts, and passes
 * each step and each event to the part that handles it.
 */
export class SharedMemory implements Transport {
  readonly calls: OpenCalls;
  readonly driver: Driver;
  private readonly config: WorkerConfig;
  private readonly supervisor: Supervisor;
  /** A timer may tell the scheduler of something, so the farm is driven after each. */
  private readonly timers = new TimerQueue(() => this.driver.drive());
  private readonly workers: WorkerSet;
  private readonly watchdog: Watchdog;
  private readonly sender: Sender;
  private readonly inbox: Inbox;
  private readonly interrupter: Interrupter;
  private readonly crashHandler: CrashHandler;
  private readonly idleRetirement: IdleRetirement | undefined;
  private readonly keepAlive: KeepAlive | undefined;
  private readonly warnOfEmptied = emptiedWarner();
  /** Set at the first call of one of the parent's functions. */
  private requestServer: RequestServer | undefined;
  private hasStreams = false;
  private loadedBlocker: Blocker | undefined;
  private readonly settings: Settings;

  constructor(given: Settings) {
    // The user's callbacks may refer to the farm, and would keep an `unref` one from being collected.
    const settings = { ...given, computeWorkerKey: undefined, taskQueue: undefined };
    this.settings = settings;
    const config = (this.config = workerConfig(settings));
    const setup = encodeSetup(config, settings.setupArgs);
    const dispatcher = createDispatcher(given, setup.bytes.subarray(0, setup.position));
    const { portPayload } = setup;
    releaseMessage(setup);

    const calls = (this.calls = new OpenCalls(dispatcher));
    const driver = (this.driver = new Driver(calls, this));
    const supervisor = (this.supervisor = dispatcher.createSupervisor()!);
    const { timers } = this;
    const context = { settings, dispatcher, supervisor, timers };
    const workers = (this.workers = new WorkerSet(
      context,
      dispatcher.segmentAddress()!,
      portPayload,
      {
        onFrames: () => driver.onWakeup(),
        onSupervisorWakeup: () => this.handleSupervisorEvents(),
        onExit: (worker) => this.handleExit(worker),
        isUsed: (worker) => dispatcher.isReady(worker) || dispatcher.currentCall(worker) !== null,
      },
    ));

    const { warnOfEmptied } = this;
    this.watchdog = new Watchdog(calls, workers, timers, settings);
    this.sender = new Sender(calls, this.watchdog, warnOfEmptied, config);
    this.crashHandler = new CrashHandler(calls, workers, timers, driver, settings);
    this.interrupter = new Interrupter(calls, workers, driver, this.crashHandler);
    this.inbox = new Inbox(calls, workers, driver, this.interrupter, warnOfEmptied, () =>
      this.loadRequestServer(),
    );
    if (settings.idleTimeout !== undefined)
      this.idleRetirement = new IdleRetirement(dispatcher, workers, timers, settings.idleTimeout);
    if (settings.unref) {
      const { KeepAlive, teardownAtExit } = require('./unref') as typeof import('./unref');
      const teardown = (): void => teardownAtExit(dispatcher, workers, driver, this.blocker);
      this.keepAlive = new KeepAlive(teardown, /* atAnyExit */ Boolean(settings.keeping));
    }
    // This comes last, because nobody could end the workers if the constructor threw.
    for (let worker = 0; worker < settings.minWorkers; worker++) workers.spawn(worker);
    // The debuggers' addresses come before any call, and a frame wakes only a driver that has
    // polled.
    if (settings.inspect) driver.schedulePoll();
  }

  get blocker(): Blocker {
    if (this.loadedBlocker) return this.loadedBlocker;
    const { Blocker } = require('./blocking') as typeof import('./blocking');
    return (this.loadedBlocker = new Blocker(this.calls, this.driver, this.timers, {
      startWatchdog: () => this.watchdog.start(),
      suspendBackpressure: () => this.supervisor.suspendBackpressure(),
      handleSupervisorEvents: () => this.handleSupervisorEvents(),
      pollExits: () => this.workers.pollExits(),
      hasWorkers: () => !this.workers.isEmpty,
      serveRequests: () => this.requestServer?.serveReceived(),
    }));
  }

  prepareFor(control: CallControl): void {
    checkTransfer(control.transfer, this.config, 'to');
    if (control.stream && !this.hasStreams) {
      this.hasStreams = true;
      const { StreamDeadlockDetector } =
        require('./stream-deadlock') as typeof import('./stream-deadlock');
      const detector = new StreamDeadlockDetector(this.calls, this.settings.numWorkers);
      this.watchdog.afterCheck.push(() => detector.check(this.loadedBlocker?.begunOperation));
    }
    // The sender does this too, but a stuck worker may keep the call from ever being encoded.
    if (control.timeout !== undefined) this.watchdog.expectTimeout(control.timeout);
  }

  onCallMade(callerContext: CallerContext): void {
    this.requestServer?.onCallMade(callerContext);
  }

  submit(call: Call, hasRoom: boolean): Step | undefined {
    return this.sender.submit(call, hasRoom);
  }

  perform(kind: StepKind, subject: number): void {
    switch (kind) {
      case StepKind.Wake:
        return this.workers.wake(subject);
      case StepKind.Encode:
        return this.sender.encodeQueued(subject);
      case StepKind.Deliver:
        return deliver(this.calls, this.workers, subject);
      case StepKind.Spawn:
        this.workers.spawn(subject);
        return this.idleRetirement?.start();
      case StepKind.Reject:
        return this.crashHandler.reject(subject);
      case StepKind.KillForProtocolError:
        return this.workers.get(subject)?.kill();
    }
  }

  readFrames(worker?: number): boolean {
    return this.inbox.read(worker);
  }

  onWaiting(): void {
    this.watchdog.start();
    this.keepAlive?.hold();
  }

  onIdle(): void {
    if (!this.calls.isEnded) this.keepAlive?.release();
  }

  interrupt(call: Abortable, worker: number): void {
    this.interrupter.interrupt(call, worker);
  }

  restart(setupArgs: readonly unknown[] | undefined): Promise<void> {
    const { calls, driver, settings, workers } = this;
    const setup = setupArgs && encodeSetup(this.config, setupArgs);
    try {
      // A getter in the arguments may have ended the farm.
      if (!calls.isEnded) calls.dispatcher.restart(setup?.bytes.subarray(0, setup.position));
      if (setup) workers.setSetupPayload(setup.portPayload);
    } finally {
      if (setup) releaseMessage(setup);
    }
    if (settings.keeping) settings.keeping.hasRestarted = true;
    const restarted = workers.awaitRestart();
    driver.drive();
    // In a farm that has had no call, no frame would wake the event loop: see `end`.
    driver.schedulePoll();
    return restarted;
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
    this.idleRetirement?.stop();
    // A frame wakes the event loop only after the driver has looked for frames and found none. In a
    // farm that has had no call it has never looked, and would miss the workers' last frames.
    this.driver.schedulePoll();
    this.requestServer?.onEnding();
    const ending = this.workers.end().finally(() => this.requestServer?.close());
    return this.keepAlive ? this.keepAlive.holdUntilEnded(ending) : ending;
  }

  private loadRequestServer(): RequestServer {
    if (this.requestServer) return this.requestServer;
    const { RequestServer } = require('./request-server') as typeof import('./request-server');
    const { RequestDeadlockDetector } =
      require('./request-deadlock') as typeof import('./request-deadlock');
    const { calls, config, driver, settings, timers, warnOfEmptied, workers } = this;
    const server = new RequestServer({
      calls,
      config,
      driver,
      settings,
      timers,
      warnOfEmptied,
      workers,
    });
    const detector = new RequestDeadlockDetector(calls, server, settings, () =>
      this.keepAlive ? [this.keepAlive] : workers.handles,
    );
    this.watchdog.afterCheck.push(() => detector.check(driver.blockedOn !== undefined));
    if (calls.isEnded) server.onEnding();
    return (this.requestServer = server);
  }

  private handleExit(worker: number): void {
    // The worker may have sent a result before it died, or the error that it died of.
    this.driver.readAllFrames(worker);
    this.requestServer?.onExit(worker);
    this.crashHandler.handleExit(worker);
    this.driver.drive();
  }

  private handleSupervisorEvents(): void {
    for (let event; (event = this.supervisor.nextEvent());) {
      if (event.type === 'Overdue') {
        // What the call sent in time, such as its soft failures, comes before its rejection.
        this.driver.readAllFrames(event.worker);
        this.crashHandler.handleOverdue(event.worker, event.inGracePeriod);
        this.driver.drive();
      } else if (this.driver.blockedOn || this.workers.get(event.worker)?.isTaken) {
        // While the event loop turns, Node reports its children's exits, and with more detail.
        this.workers.pollExit(event.worker);
      }
    }
  }
}
