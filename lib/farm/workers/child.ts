// What the parent knows of a worker, whichever kind it is.

import type { ExitReport, Supervisor } from '../../../binding';
import type { PortPayload, WorkerAddress } from '../../worker/protocol';
import type { Agenda } from '../agenda';
import type { Settings } from '../settings';

export interface Child {
  /** Rings its bell. */
  ring(): void;
  /** Posts what shared memory cannot take. */
  carry(cargo: PortPayload): void;
  /** Has it ignore the last cargo, whose call it has not claimed and never will. */
  revoke(): void;
  takePortValues(): unknown[];
  /** It is on its way out, and must not wait for a reader when it prints. */
  hurry(): void;
  /** Asks it to stop now. */
  terminate(): void;
  /** Stops it without asking. */
  kill(): void;
  /** Calls `exit` if it is dead, which Node says only through the event loop. */
  look(): void;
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
  /** There may be output to take. */
  printed(): void;
  /** It runs no more code, and its output has all been gathered. Called once. */
  exit(ending: Ending, stderr: string): void;
}

/** What workers need of their farm. */
export interface Home {
  readonly settings: Settings;
  readonly supervisor: Supervisor;
  readonly agenda: Agenda;
}

export type Spawn = (home: Home, place: WorkerAddress, events: ChildEvents) => Child;

export interface Death {
  report: ExitReport;
  cause: unknown;
}
