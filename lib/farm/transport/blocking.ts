// Does the event loop's work for one farm, while its caller waits.

import { constants } from 'node:os';
import type { Trap } from '../../../binding';
import { builtin } from '../../builtin';
import { codedError } from '../../errors';
import { native } from '../../native';
import { CHECK_MS } from './watch';
import type { Wiring } from './wiring';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type Signal = (typeof SIGNALS)[number];
const NO_TRAPS: [Signal, Trap][] = [];

export interface Blocking extends Wiring {
  /** A wait is over. No bell rings until the event loop has read results again. */
  unblocked(): void;
}

/** What a caller waits for. */
export interface Errand {
  /** Names it in an error. */
  readonly name: string | undefined;
  readonly isOver: boolean;
  begin(): void;
  /** It must be over after this. */
  giveUp(error: Error): void;
}

/**
 * A signal with no listener ends the process by itself. Node would keep any other until the event
 * loop turns.
 */
function setTraps(): [Signal, Trap][] {
  if (process.listenerCount('SIGINT') + process.listenerCount('SIGTERM') === 0) return NO_TRAPS;
  if (!builtin<typeof import('node:worker_threads')>('node:worker_threads').isMainThread)
    return NO_TRAPS;
  const heard = SIGNALS.filter((name) => process.listenerCount(name) > 0);
  return heard.map((name) => [name, new (native().Trap)(constants.signals[name])]);
}

export class Blocker {
  private readonly native = native();
  /** A listener may block again. */
  private depth = 0;

  constructor(private readonly farm: Blocking) {}

  get isBlocked(): boolean {
    return this.depth > 0;
  }

  run(errand: Errand): void {
    const { agenda, driver, inbox, watch } = this.farm;
    if (inbox.isReading || driver.isEngaged) {
      const message = `Cannot block on ${errand.name}() while the same farm is running a getter, a taskQueue or an onFailure listener. Make the call afterwards, or on another farm`;
      throw codedError('ERR_UNSUPPORTED', message);
    }
    const traps = setTraps();
    let caught = traps;
    this.depth++;
    try {
      // Calls that fail at once never wait, and must still see a rest end.
      if (agenda.timeLeft <= 0) this.lookAround();
      errand.begin();
      watch.start();
      this.wait(errand, traps);
    } finally {
      if (traps.length > 0) caught = traps.filter(([, trap]) => trap.lift());
      if (--this.depth === 0) this.farm.unblocked();
    }
    for (const [signal] of caught) {
      Reflect.apply(process.emit, process, [signal, signal, constants.signals[signal]]);
      const message = `The blocking call to ${errand.name}() was interrupted by ${signal}`;
      errand.giveUp(Object.assign(codedError('ERR_INTERRUPTED', message), { signal }));
    }
  }

  private wait(errand: Errand, traps: [Signal, Trap][]): void {
    const { agenda, crew, dispatcher, driver, handle, inbox, supervisor } = this.farm;
    while (!errand.isOver) {
      const limit = dispatcher.awaitsClaims() ? 1 : Math.min(agenda.timeLeft, CHECK_MS);
      // With nothing to read, this only learns who has claimed what.
      inbox.poll(this.native.block(handle, limit) ? undefined : 0);
      driver.drive();
      if (errand.isOver || traps.some(([, trap]) => trap.hasSprung())) return;
      if (supervisor.attend() || agenda.timeLeft <= 0) this.lookAround(errand);
      // A getter has ended the farm, and left the call with no worker.
      if (driver.ended && crew.isEmpty) {
        const message = `The farm was ended before a call to ${errand.name}() could finish`;
        errand.giveUp(codedError('ERR_FARM_ENDED', message));
      }
    }
  }

  /** Deaths come first: a timer must not take a worker that has left for one that is slow to. */
  private lookAround(errand?: Errand): void {
    const { agenda, casualties, crew, watch } = this.farm;
    const { streamJam } = watch;
    crew.look();
    casualties.stopLate();
    if (streamJam) streamJam.onJam = errand && ((error) => errand.giveUp(error));
    agenda.runDue();
    if (streamJam) streamJam.onJam = undefined;
  }
}
