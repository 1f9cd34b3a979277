import type { Dispatcher, Handle, Supervisor } from '../../../binding';
import type { Agenda } from '../agenda';
import type { OpenCalls } from '../call/open-calls';
import type { Settings } from '../settings';
import type { Crew } from '../workers/crew';
import type { Casualties } from './casualties';
import type { Inbox } from './inbox';
import type { Driver } from './transport';
import type { Watch } from './watch';

/** The parts of the shared-memory transport, through which each reaches the others. */
export interface Wiring {
  readonly settings: Settings;
  readonly calls: OpenCalls;
  readonly driver: Driver;
  readonly dispatcher: Dispatcher;
  readonly handle: Handle<'farm'>;
  readonly supervisor: Supervisor;
  readonly agenda: Agenda;
  readonly crew: Crew;
  readonly inbox: Inbox;
  readonly watch: Watch;
  readonly casualties: Casualties;
  readonly warnOfEmptied: (text: string | (() => string)) => void;
}
