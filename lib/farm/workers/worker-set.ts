import type { Socket } from 'node:net';
import { codedError, messageOf, propertyOf } from '../../errors';
import type { PoolExitResult } from '../types';
import type {
  WorkerHandle,
  WorkerEvents,
  WorkerExit,
  ExitStatus,
  SpawnContext,
  Spawn,
} from './worker-handle';
import type { Output } from './output';

/** From SIGTERM to SIGKILL. */
const KILL_DELAY_MS = 500;

export interface WorkerSetEvents {
  onFrames(): void;
  /** The supervisor has rung. A worker may be late. */
  onSupervisorWakeup(): void;
  /** Whether the worker has run a call, or has one now. */
  isUsed(worker: number): boolean;
  /** The worker runs no more code. `describe` frees its place, once what it sent has been read. */
  onExit(worker: number, describe: () => WorkerExit): void;
}

interface WorkerInfo {
  handle: WorkerHandle | undefined;
  /** It will exit after its present call. */
  leaving: boolean;
  exited: boolean;
  forced: boolean;
  fatalError: unknown;
  /** Cancels the next step against it: termination, then the kill. */
  cancelEscalation: (() => void) | undefined;
}

/** Starts and stops a farm's workers, and hands out their output. */
export class WorkerSet {
  private readonly slots: (WorkerInfo | undefined)[] = [];
  /** Each is there once it has been asked for. */
  private readonly outputs: (Output | undefined)[] = [];
  private supervisorWakeup: Socket | undefined;
  private readonly spawnWorker: Spawn;
  private isEnding = false;
  private closed = false;
  private forceExited = false;
  private onEmpty: (() => void) | undefined;

  /** @param setupPortValues The parts of `setupArgs` that go by MessagePort. */
  constructor(
    private readonly context: SpawnContext,
    private readonly segmentAddress: string,
    private readonly setupPortValues: unknown[] | undefined,
    private readonly events: WorkerSetEvents,
  ) {
    const { settings } = context;
    this.spawnWorker = settings.enableWorkerThreads
      ? (require('./thread') as typeof import('./thread')).spawnThread
      : (require('./process') as typeof import('./process')).spawnProcess;
    for (let worker = 0; worker < settings.minWorkers; worker++) this.spawn(worker);
  }

  get isEmpty(): boolean {
    return !this.slots.some(Boolean);
  }

  handle(worker: number): WorkerHandle | undefined {
    return this.slots[worker]?.handle;
  }

  /** @param index 0 for stdout, 1 for stderr. */
  output(index: number): Output {
    if (this.outputs[index]) return this.outputs[index];
    // A thread rings for itself.
    if (!this.context.settings.enableWorkerThreads) this.listenToSupervisor();
    const { Output } = require('./output') as typeof import('./output');
    const output = (this.outputs[index] = new Output(this.context.supervisor, index));
    if (this.closed) void output.end();
    return output;
  }

  flushOutput(): void {
    for (const output of this.outputs) output?.flush();
  }

  /** From now on, the supervisor can wake the event loop. */
  listenToSupervisor(): void {
    if (this.supervisorWakeup || this.closed) return;
    const { openSupervisorWakeup } =
      require('./supervisor-wakeup') as typeof import('./supervisor-wakeup');
    this.supervisorWakeup = openSupervisorWakeup(this.context.supervisor, () => {
      this.events.onSupervisorWakeup();
      this.onOutput();
    });
  }

  /** Finds the dead, for a caller that is blocked. */
  pollExits(): void {
    for (const info of [...this.slots]) if (!info?.exited) info?.handle?.pollExit();
  }

  spawn(worker: number): void {
    const info: WorkerInfo = {
      handle: undefined,
      leaving: false,
      exited: false,
      forced: false,
      fatalError: undefined,
      cancelEscalation: undefined,
    };
    this.slots[worker] = info;
    const events = this.eventsFor(worker, info);
    const address = {
      segment: this.segmentAddress,
      workers: this.context.settings.numWorkers,
      worker,
    };
    try {
      info.handle = this.spawnWorker(this.context, address, events);
      if (this.setupPortValues) info.handle.postPayload({ values: this.setupPortValues });
    } catch (error) {
      this.context.timers.deadline(0, () =>
        events.onExit({ error: this.explainSpawnError(error) }, ''),
      );
    }
  }

  /** The worker will exit once its present call has settled. */
  expectExit(worker: number): void {
    this.slots[worker]!.leaving = true;
  }

  onCallSettled(worker: number): void {
    if (this.slots[worker]!.leaving) this.dismiss(worker);
  }

  /** Names the uncaught error of which the worker is dying. */
  setFatalError(worker: number, cause: unknown): void {
    this.slots[worker]!.fatalError = cause;
  }

  killAll(): void {
    for (const info of this.slots) info?.handle?.kill();
  }

  /** The workers have been told to leave. Resolves when they are gone and their output is read. */
  async end(): Promise<PoolExitResult> {
    this.isEnding = true;
    for (const worker of this.slots.keys()) this.dismiss(worker);
    if (!this.isEmpty) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    this.closed = true;
    this.supervisorWakeup?.destroy();
    this.context.supervisor.close();
    await Promise.all(this.outputs.map((output) => output?.end()));
    return { forceExited: this.forceExited };
  }

  /** Gives a worker the grace period to exit, then makes it. */
  dismiss(worker: number): void {
    const info = this.slots[worker];
    if (!info || info.exited || info.cancelEscalation) return;
    const { timers, settings } = this.context;
    info.handle?.disableBackpressure();
    info.cancelEscalation = timers.deadline(settings.gracePeriodMs, () => {
      info.forced = true;
      // One that had no call and is still loading, only to look for `teardown`, has leaked nothing.
      this.forceExited ||= this.isEnding && (info.leaving || this.events.isUsed(worker));
      info.handle?.terminate();
      info.cancelEscalation = timers.deadline(KILL_DELAY_MS, () => info.handle?.kill());
    });
  }

  private readonly onOutput = (): void => {
    for (const output of this.outputs) output?.onOutput();
  };

  private eventsFor(worker: number, info: WorkerInfo): WorkerEvents {
    return {
      onFrames: this.events.onFrames,
      onOutput: this.onOutput,
      onExit: (status, stderr) => {
        info.exited = true;
        info.cancelEscalation?.();
        this.events.onExit(worker, () => {
          this.slots[worker] = undefined;
          return this.describeExit(info, status, stderr);
        });
        if (this.isEmpty) this.onEmpty?.();
      },
    };
  }

  /** Node 20 does not say which permission is missing. */
  private explainSpawnError(error: unknown): unknown {
    if (propertyOf(error, 'code') !== 'ERR_ACCESS_DENIED') return error;
    let flag = this.context.settings.enableWorkerThreads
      ? '--allow-worker'
      : '--allow-child-process';
    // On Windows, a process's output goes through pipes that are opened as files.
    if (String(propertyOf(error, 'resource')).includes('\\pipe\\'))
      flag += ' --allow-fs-write=\\\\.\\pipe\\soft-assert-*';
    const message = `Node's permission model forbids it. Run with ${flag}`;
    return codedError('ERR_ACCESS_DENIED', message, { cause: error });
  }

  private describeExit(
    info: WorkerInfo,
    { error, ...status }: ExitStatus,
    stderr: string,
  ): WorkerExit {
    const cause = info.fatalError ?? error;
    const code = propertyOf(error, 'code');
    const report = {
      ...status,
      thread: this.context.settings.enableWorkerThreads,
      stderr,
      errorCode: typeof code === 'string' ? code : undefined,
      errorMessage: cause === undefined ? undefined : messageOf(cause),
      forced: info.forced,
    };
    return { report, cause };
  }
}
