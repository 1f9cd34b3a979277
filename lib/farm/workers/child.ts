// What the parent knows of a worker, whichever kind it is.

import type { ExitReport } from '../../../binding';
import type { Cargo, Place, StreamName } from '../../worker/protocol';
import type { Settings } from '../settings';

export interface Child {
  readonly pid?: number;
  /** Rings its bell. */
  ring(): void;
  /** Posts what shared memory cannot take. */
  carry(cargo: Cargo): void;
  /** Has it ignore the last cargo, whose call it has not claimed and never will. */
  revoke(): void;
  takeCarried(): unknown[];
  /** Lets it print again, if it was told to wait. */
  resumeOutput(): void;
  /** Asks it to stop now. */
  terminate(): void;
  /** Stops it without asking. */
  kill(): void;
  /** Stops waiting for its output, and for a thread that cannot be stopped. */
  abandon(): void;
}

export interface Ending {
  pid?: number;
  code?: number;
  signal?: string;
  /** What ended it, or kept it from starting. */
  error?: unknown;
}

/** None of these is called before the spawning function has returned. */
export interface ChildEvents {
  bell(): void;
  /** False if the worker should print no more until `resume` is called. */
  output(stream: StreamName, chunk: Buffer, resume: () => void): boolean;
  /** It runs no more code. Called once. */
  exit(ending: Ending): void;
  /** Its output has all been read. Called once, after `exit`. */
  close(): void;
}

export type Spawn = (settings: Settings, place: Place, events: ChildEvents) => Child;

export interface Death {
  report: ExitReport;
  cause: unknown;
}
