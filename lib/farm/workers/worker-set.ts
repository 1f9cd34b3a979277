import type { Socket } from 'node:net';
import type { PortPayload } from '../../codec/port-payload';
import { messageOf, propertyOf } from '../../errors';
import type { Cancel } from '../../timers';
import { publishWorkerStart } from '../diagnostics';
import type { Settings } from '../settings';
import type { PoolExitResult } from '../types';
import type { DebuggedWorkers } from './debugged';
import type { Output } from './output';
import { explainSpawnError } from './spawn-errors';
import type { ExitStatus, Spawn, SpawnContext, WorkerExit, WorkerHandle } from './worker-handle';

/** How long a worker has between SIGTERM and SIGKILL. */
const KILL_DELAY_MS = 500;
/** How long a worker has to write down its dependencies, of which there may be thousands. */
const PARKING_TIMEOUT_MS = 10_000;
/** How long after a restart an old worker may still load the module and run `setup`. */
const OUTDATED_START_MS = 3000;
const WAKE_RETRY_MS = 10;

/** How a `WorkerSet` reaches the rest of the farm. */
export interface WorkerSetEvents {
  /** A worker has sent frames. */
  onFrames(): void;
  /** The supervisor may have an event. */
  onSupervisorWakeup(): void;
  /**
   * The worker runs no more code. The handler must read its last frames, and then call `remove`.
   */
  onExit(worker: number): void;
  /** Whether the worker has loaded the module and run `setup`, or has a call now. */
  isUsed(worker: number): boolean;
}

interface WorkerInfo {
  /** Undefined if the worker could not be spawned. */
  handle: WorkerHandle | undefined;
  /** Whether the worker has said that it will take no more calls. */
  isLeaving: boolean;
  /** Resolves the promises of the restarts that wait for this worker to exit. */
  restartWaiters: (() => void)[];
  /** Whether the worker outlasted its grace period, and was terminated. */
  wasForced: boolean;
  /** The uncaught error that the worker reported, or the reason why the farm killed it. */
  fatalError: unknown;
  /** Set once the worker has exited. */
  exit: { status: ExitStatus; stderr: string } | undefined;
  /**
   * Cancels the timer that would terminate the worker, or after that the one that would kill it.
   */
  cancelEscalation: Cancel | undefined;
}

function spawnFunction({ enableWorkerThreads, keeping }: Settings): Spawn {
  if (enableWorkerThreads) return (require('./thread') as typeof import('./thread')).spawnThread;
  if (keeping) return (require('./keepable') as typeof import('./keepable')).spawnKeepable;
  return (require('./process') as typeof import('./process')).spawnProcess;
}

/**
 * Starts and stops a farm's workers, and provides their output. A `worker` is the number of a slot.
 */
export class WorkerSet {
  /** Set if the workers have debuggers. */
  readonly debugged: DebuggedWorkers | undefined;
  private readonly slots: (WorkerInfo | undefined)[] = [];
  /** stdout and stderr. Each is created when the user first asks for it. */
  private readonly outputs: (Output | undefined)[] = [];
  private supervisorWakeup: Socket | undefined;
  private readonly spawnWorker: Spawn;
  private state: 'running' | 'ending' | 'ended' = 'running';
  private forceExited = false;
  private onEmpty: (() => void) | undefined;

  /** @param setupPayload The parts of `setupArgs` that must go by MessagePort. */
  constructor(
    private readonly context: SpawnContext,
    private readonly segmentAddress: string,
    private setupPayload: PortPayload | undefined,
    private readonly events: WorkerSetEvents,
  ) {
    this.spawnWorker = spawnFunction(context.settings);
    if (context.settings.inspect)
      this.debugged = new (require('./debugged') as typeof import('./debugged')).DebuggedWorkers(
        context,
      );
  }

  get isEmpty(): boolean {
    return !this.slots.some(Boolean);
  }

  /** The slots whose workers were kept by an earlier farm. */
  get taken(): number[] {
    return [...this.slots.keys()].filter((worker) => this.get(worker)?.isTaken);
  }

  get handles(): WorkerHandle[] {
    return this.slots.flatMap((info) => info?.handle ?? []);
  }

  get(worker: number): WorkerHandle | undefined {
    return this.slots[worker]?.handle;
  }

  /** Wakes the worker's event loop. The scheduler asks only once, so a failed attempt is repeated. */
  wake(worker: number): void {
    try {
      this.get(worker)?.wake();
    } catch {
      this.context.timers.after(WAKE_RETRY_MS, () => this.wake(worker));
    }
  }

  /** @param index 0 for stdout, 1 for stderr. */
  output(index: number): Output {
    if (this.outputs[index]) return this.outputs[index];
    const { settings, supervisor } = this.context;
    // A thread that prints wakes the parent through its own port.
    if (!settings.enableWorkerThreads) this.listenToSupervisor();
    const { Output } = require('./output') as typeof import('./output');
    const output = (this.outputs[index] = new Output(supervisor, index));
    if (this.state === 'ended') void output.end();
    return output;
  }

  /** Passes on all output now. If a stream's listener has thrown, this then throws that error. */
  flushOutput(): void {
    const errors = this.outputs.flatMap((output) => output?.flush() ?? []);
    if (errors.length > 0) throw errors[0];
  }

  /**
   * Has the supervisor check the deadlines of calls at least this often, or with undefined, never.
   */
  setShortestTimeout(ms: number | undefined): void {
    if (ms !== undefined) this.listenToSupervisor();
    this.context.supervisor.setShortestTimeout(ms);
  }

  /** Reports the worker's exit now if it has exited. A parent that is blocked has no other way. */
  pollExit(worker: number): void {
    const info = this.slots[worker];
    if (!info?.exit) info?.handle?.pollExit();
  }

  pollExits(): void {
    for (const worker of this.slots.keys()) this.pollExit(worker);
  }

  /** A failure to spawn is reported later, as the worker's exit. */
  spawn(worker: number): void {
    const info: WorkerInfo = {
      handle: undefined,
      isLeaving: false,
      restartWaiters: [],
      wasForced: false,
      fatalError: undefined,
      exit: undefined,
      cancelEscalation: undefined,
    };
    this.slots[worker] = info;
    const onExit = (status: ExitStatus, stderr: string): void => {
      if (info.exit) return;
      info.exit = { status, stderr };
      info.cancelEscalation?.();
      this.events.onExit(worker);
    };
    const { context } = this;
    const address = {
      segment: this.segmentAddress,
      numWorkers: context.settings.numWorkers,
      worker,
    };
    try {
      if (context.settings.keeping) this.listenToSupervisor();
      const events = { onFrames: this.events.onFrames, onOutput: this.onOutput, onExit };
      info.handle = this.spawnWorker(context, address, events);
    } catch (error) {
      context.timers.deadline(0, () => onExit({ error }, ''));
    }
    try {
      if (this.setupPayload) info.handle?.postPayload(this.setupPayload);
    } catch (error) {
      info.fatalError = error;
      info.handle?.kill();
    }
    publishWorkerStart(context.settings.path, worker, info.handle);
  }

  /** Frees the slot of a worker that has exited, and returns all that is known of its exit. */
  remove(worker: number): WorkerExit {
    const { exit, fatalError, handle, restartWaiters, wasForced } = this.slots[worker]!;
    this.slots[worker] = undefined;
    for (const resolve of restartWaiters) resolve();
    // The scheduler spawns no replacement once the farm is ending, so an empty set stays empty.
    if (this.isEmpty) this.onEmpty?.();
    const { error, ...status } = exit!.status;
    const cause = fatalError ?? (error && explainSpawnError(error, this.context.settings));
    const code = propertyOf(error, 'code');
    const report = {
      ...status,
      thread: this.context.settings.enableWorkerThreads,
      stderr: exit!.stderr,
      errorCode: typeof code === 'string' ? code : undefined,
      errorMessage: cause === undefined ? undefined : messageOf(cause),
      forced: wasForced,
    };
    return { handle, report, cause };
  }

  /** Notes that the worker will exit once its running calls have settled. */
  markLeaving(worker: number): void {
    this.slots[worker]!.isLeaving = true;
  }

  /** Ends the grace period of a worker that has finished, and is preparing to be kept. */
  markParking(worker: number): void {
    const info = this.slots[worker]!;
    if (info.exit || info.wasForced) return;
    info.cancelEscalation?.();
    info.cancelEscalation = this.context.timers.deadline(PARKING_TIMEOUT_MS, () =>
      info.handle?.kill(),
    );
  }

  /** Starts the grace period of a worker that is leaving, once its last call has settled. */
  dismissIfDone(worker: number): void {
    const { dispatcher } = this.context;
    const { isLeaving, restartWaiters } = this.slots[worker]!;
    // Until a worker has said that it is leaving, it still claims the calls that it was assigned.
    const isDone = isLeaving
      ? dispatcher.runningCalls(worker).length === 0
      : restartWaiters.length > 0 && dispatcher.currentCall(worker) === null;
    if (isDone) this.dismiss(worker);
  }

  dismissAllThatAreDone(): void {
    for (const [worker, info] of this.slots.entries()) if (info) this.dismissIfDone(worker);
  }

  /** Sets the parts of `setupArgs` that go by MessagePort to workers that start from now on. */
  setSetupPayload(payload: PortPayload | undefined): void {
    this.setupPayload = payload;
  }

  /** To be called after `Dispatcher.restart`. Resolves when all present workers have exited. */
  async awaitRestart(): Promise<void> {
    const { dispatcher, timers } = this.context;
    const exits = this.slots.map(async (info, worker) => {
      if (!info) return;
      // A worker whose `setup` hangs would never exit. Its call has not started, so killing the
      // worker only moves that call to a new one.
      const cancel = timers.deadline(OUTDATED_START_MS, () => {
        if (this.slots[worker] === info && !dispatcher.isReady(worker) && !this.debugged)
          info.handle?.kill();
      });
      await new Promise<void>((resolve) => info.restartWaiters.push(resolve));
      cancel();
    });
    this.dismissAllThatAreDone();
    await Promise.all(exits);
  }

  /** Sets the `cause` of the errors that this worker's exit will lead to. */
  setFatalError(worker: number, error: unknown): void {
    this.slots[worker]!.fatalError = error;
  }

  /**
   * Calls back after the grace period, which is `workerGracefulExitTimeout`. The time for which a
   * debugger has paused the worker does not count.
   */
  afterGracePeriod(worker: number, callback: () => void): Cancel {
    const { settings, timers } = this.context;
    const handle = this.get(worker);
    if (this.debugged && handle)
      return this.debugged.afterRunningFor(handle, settings.gracePeriodMs, callback);
    return timers.deadline(settings.gracePeriodMs, callback);
  }

  /**
   * Makes sure that a worker exits, once it has been told to or has said that it will. If it
   * outlasts the grace period it is terminated, and `KILL_DELAY_MS` later it is killed.
   */
  dismiss(worker: number): void {
    const info = this.slots[worker];
    if (!info || info.exit || info.cancelEscalation) return;
    info.handle?.disableBackpressure();
    info.cancelEscalation = this.afterGracePeriod(worker, () => {
      info.wasForced = true;
      // Callers such as Jest take `forceExited` to mean that the user's code kept the worker alive.
      // A worker that had no call loads the module only now, to run `teardown`, and says that it is
      // leaving once it has loaded. A slow load does not count.
      if (this.state === 'ending' && (info.isLeaving || this.events.isUsed(worker)))
        this.forceExited = true;
      info.handle?.terminate();
      info.cancelEscalation = this.context.timers.deadline(KILL_DELAY_MS, () =>
        info.handle?.kill(),
      );
    });
  }

  killAfterGracePeriod(worker: number): void {
    const info = this.slots[worker];
    if (!info || info.exit || info.cancelEscalation) return;
    info.handle?.disableBackpressure();
    info.cancelEscalation = this.afterGracePeriod(worker, () => info.handle?.kill());
  }

  killAll(): void {
    for (const handle of this.handles) handle.kill();
  }

  /** Dismisses all workers. Resolves when they have exited and their output has been read. */
  async end(): Promise<PoolExitResult> {
    this.state = 'ending';
    for (const worker of this.slots.keys()) this.dismiss(worker);
    if (!this.isEmpty) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    this.state = 'ended';
    this.supervisorWakeup?.destroy();
    this.context.supervisor.close();
    await Promise.all(this.outputs.map((output) => output?.end()));
    return { forceExited: this.forceExited };
  }

  /** Lets the supervisor wake the event loop. Most farms never need that, and save the socket. */
  private listenToSupervisor(): void {
    if (this.supervisorWakeup || this.state === 'ended') return;
    const { openSupervisorWakeup } =
      require('./supervisor-wakeup') as typeof import('./supervisor-wakeup');
    this.supervisorWakeup = openSupervisorWakeup(this.context.supervisor, () => {
      this.events.onSupervisorWakeup();
      this.onOutput();
    });
  }

  private readonly onOutput = (): void => {
    for (const output of this.outputs) output?.onOutput();
  };
}
