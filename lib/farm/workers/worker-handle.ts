// The interface between `WorkerSet` and one worker. process.ts and thread.ts implement it.

import type { Dispatcher, ExitReport, Supervisor } from '../../../binding';
import type { PortPayload } from '../../codec/port-payload';
import type { KeepsAlive } from '../../other-work';
import type { WorkerAddress } from '../../worker/protocol';
import type { TimerQueue } from '../timer-queue';
import type { Settings } from '../settings';

export interface WorkerHandle extends KeepsAlive {
  /** The id of a worker process, if it could be spawned. */
  readonly pid?: number | undefined;
  /** The id of a worker thread. */
  readonly threadId?: number;
  /** Wakes the worker's event loop. */
  wake(): void;
  /** Posts the port payload of a call. Only threads have port payloads. */
  postPayload(payload: PortPayload): void;
  /** Returns the port payload of the frame that is being decoded. */
  takePayload(id: number): PortPayload | undefined;
  /** Lets a worker that must exit soon print without waiting for a slow reader. */
  disableBackpressure(): void;
  /** Sends a process SIGTERM, or terminates a thread. */
  terminate(): void;
  /**
   * Sends a process SIGKILL, or terminates a thread. `onExit` is certain to follow, even for a
   * thread that is inside a system call and cannot be stopped.
   */
  kill(): void;
  /** Calls `onExit` now if the worker has exited. Node reports that only through the event loop. */
  pollExit(): void;
  /** Whether this is a kept worker that the farm has taken. Only `pollExit` finds its exit. */
  readonly isTaken?: boolean;
  /** Keeps a worker that has sent this ticket, and then calls `onExit` as if it had exited. */
  keep?(ticket: string): void;
}

export interface ExitStatus {
  pid?: number;
  code?: number;
  signal?: string;
  /** The error that ended the worker, or kept it from starting. */
  error?: unknown;
}

/** What a worker reports. None of these is called before its `Spawn` function has returned. */
export interface WorkerEvents {
  /** The worker has sent frames. */
  onFrames(): void;
  /** The worker may have printed. */
  onOutput(): void;
  /**
   * Called once, when the worker has exited and its output has been read. `stderr` is the last part
   * of what it wrote to stderr.
   */
  onExit(status: ExitStatus, stderr: string): void;
}

/** What spawning a worker needs from its farm. */
export interface SpawnContext {
  readonly settings: Settings;
  readonly dispatcher: Pick<
    Dispatcher,
    'announcedExitCode' | 'currentCall' | 'isReady' | 'runningCalls'
  >;
  readonly supervisor: Supervisor;
  readonly timers: TimerQueue;
}

export type Spawn = (
  context: SpawnContext,
  address: WorkerAddress,
  events: WorkerEvents,
) => WorkerHandle;

export interface WorkerExit {
  /** Undefined if the worker could not be spawned. */
  handle: WorkerHandle | undefined;
  /** What the scheduler needs, to decide what the exit means for the worker's calls. */
  report: ExitReport;
  /** The `cause` for the errors of those calls, if one is known. */
  cause: unknown;
}
