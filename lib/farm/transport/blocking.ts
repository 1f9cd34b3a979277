// Does the event loop's work for one farm, while its caller waits.

import { constants } from 'node:os';
import type { SignalGuard } from '../../../binding';
import { builtin } from '../../builtin';
import { codedError } from '../../errors';
import { native } from '../../native';
import { CHECK_MS } from './watchdog';
import type { Wiring } from './wiring';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type Signal = (typeof SIGNALS)[number];
const NO_GUARDS: [Signal, SignalGuard][] = [];

export interface Blocking extends Wiring {
  /** A wait is over. No bell rings until the event loop has read results again. */
  unblocked(): void;
}

/** What a caller waits for. */
export interface BlockingOperation {
  /** Names it in an error. */
  readonly name: string | undefined;
  readonly isDone: boolean;
  begin(): void;
  /** It must be over after this. */
  fail(error: Error): void;
}

/**
 * A signal with no listener ends the process by itself. Node would keep any other until the event
 * loop turns.
 */
function installGuards(): [Signal, SignalGuard][] {
  if (process.listenerCount('SIGINT') + process.listenerCount('SIGTERM') === 0) return NO_GUARDS;
  if (!builtin<typeof import('node:worker_threads')>('node:worker_threads').isMainThread)
    return NO_GUARDS;
  const heard = SIGNALS.filter((name) => process.listenerCount(name) > 0);
  return heard.map((name) => [name, new (native().SignalGuard)(constants.signals[name])]);
}

export class Blocker {
  private readonly native = native();
  /** A listener may block again. */
  private depth = 0;

  constructor(private readonly farm: Blocking) {}

  get isBlocked(): boolean {
    return this.depth > 0;
  }

  run(operation: BlockingOperation): void {
    const { timers, driver, inbox, watch } = this.farm;
    if (inbox.isReading || driver.isEngaged) {
      const message = `Cannot block on ${operation.name}() while the same farm is running a getter, a taskQueue or an onFailure listener. Make the call afterwards, or on another farm`;
      throw codedError('ERR_UNSUPPORTED', message);
    }
    const guards = installGuards();
    let caught = guards;
    this.depth++;
    try {
      // Calls that fail at once never wait, and must still see a rest end.
      if (timers.msUntilDue <= 0) this.lookAround();
      operation.begin();
      watch.start();
      this.wait(operation, guards);
    } finally {
      if (guards.length > 0) caught = guards.filter(([, guard]) => guard.uninstall());
      if (--this.depth === 0) this.farm.unblocked();
    }
    for (const [signal] of caught) {
      Reflect.apply(process.emit, process, [signal, signal, constants.signals[signal]]);
      const message = `The blocking call to ${operation.name}() was interrupted by ${signal}`;
      operation.fail(Object.assign(codedError('ERR_INTERRUPTED', message), { signal }));
    }
  }

  private wait(operation: BlockingOperation, guards: [Signal, SignalGuard][]): void {
    const { timers, workers, dispatcher, driver, handle, inbox, supervisor } = this.farm;
    while (!operation.isDone) {
      const limit = dispatcher.awaitsClaims() ? 1 : Math.min(timers.msUntilDue, CHECK_MS);
      // With nothing to read, this only learns who has claimed what.
      inbox.poll(this.native.block(handle, limit) ? undefined : 0);
      driver.drive();
      if (operation.isDone || guards.some(([, guard]) => guard.wasCaught())) return;
      supervisor.suspendBackpressure();
      this.farm.crashHandler.handleEvents(true);
      if (timers.msUntilDue <= 0) this.lookAround(operation);
      // A getter has ended the farm, and left the call with no worker.
      if (driver.ended && workers.isEmpty) {
        const message = `The farm was ended before a call to ${operation.name}() could finish`;
        operation.fail(codedError('ERR_FARM_ENDED', message));
      }
    }
  }

  /** Deaths come first: a timer must not take a worker that has left for one that is slow to. */
  private lookAround(operation?: BlockingOperation): void {
    const { timers, crashHandler, workers, watch } = this.farm;
    const { streamDeadlock } = watch;
    workers.pollExits();
    crashHandler.handleEvents(true);
    if (streamDeadlock) streamDeadlock.onDeadlock = operation && ((error) => operation.fail(error));
    timers.runDue();
    if (streamDeadlock) streamDeadlock.onDeadlock = undefined;
  }
}
