import type { Dispatcher, Handle, Supervisor } from '../../../binding';
import type { TimerQueue } from '../timer-queue';
import type { OpenCalls } from '../call/open-calls';
import type { Settings } from '../settings';
import type { WorkerSet } from '../workers/worker-set';
import type { CrashHandler } from './crash-handler';
import type { Inbox } from './inbox';
import type { Driver } from './transport';
import type { Watchdog } from './watchdog';

/** The parts of the shared-memory transport, through which each reaches the others. */
export interface Wiring {
  readonly settings: Settings;
  readonly calls: OpenCalls;
  readonly driver: Driver;
  readonly dispatcher: Dispatcher;
  readonly handle: Handle<'farm'>;
  readonly supervisor: Supervisor;
  readonly timers: TimerQueue;
  readonly workers: WorkerSet;
  readonly inbox: Inbox;
  readonly watch: Watchdog;
  readonly crashHandler: CrashHandler;
  readonly warnOfEmptied: (text: string | (() => string)) => void;
}
