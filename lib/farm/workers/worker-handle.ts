// What the parent knows of a worker, whichever kind it is.

import type { ExitReport, Supervisor } from '../../../binding';
import type { PortPayload, WorkerAddress } from '../../worker/protocol';
import type { TimerQueue } from '../timer-queue';
import type { Settings } from '../settings';

export interface WorkerHandle {
  /** Rings its bell. */
  wake(): void;
  /** Posts what shared memory cannot take. */
  postPayload(payload: PortPayload): void;
  /** Has it ignore the last cargo, whose call it has not claimed and never will. */
  revokePayload(): void;
  takePortValues(): unknown[];
  /** It is on its way out, and must not wait for a reader when it prints. */
  disableBackpressure(): void;
  /** Asks it to stop now. */
  terminate(): void;
  /** Stops it without asking. */
  kill(): void;
  /** Calls `exit` if it is dead, which Node says only through the event loop. */
  pollExit(): void;
}

export interface ExitStatus {
  pid?: number;
  code?: number;
  signal?: string;
  /** What ended it, or kept it from starting. */
  error?: unknown;
}

/** None of these is called before the spawning function has returned. */
export interface WorkerEvents {
  onFrames(): void;
  /** There may be output to take. */
  onOutput(): void;
  /** It runs no more code, and its output has all been gathered. Called once. */
  onExit(status: ExitStatus, stderr: string): void;
}

/** What workers need of their farm. */
export interface SpawnContext {
  readonly settings: Settings;
  readonly supervisor: Supervisor;
  readonly timers: TimerQueue;
}

export type Spawn = (
  context: SpawnContext,
  address: WorkerAddress,
  events: WorkerEvents,
) => WorkerHandle;

export interface WorkerExit {
  report: ExitReport;
  cause: unknown;
}
