// With the `unref` option, a farm's workers do not keep the parent alive, so a timer must do that
// while a call is open. The farm may never be ended, so `teardown` runs when the parent exits.

import type { Dispatcher } from '../../../binding';
import { propertyOf } from '../../errors';
import { after, type Cancel, MAX_DELAY } from '../../timers';
import type { Driver } from '../driver';
import type { WorkerSet } from '../workers/worker-set';
import type { Blocker } from './blocking';

/**
 * One callback for each `unref` farm that has not been ended, and whether it runs even if the
 * process exits before it has run out of work.
 */
const exitCallbacks = new Map<() => void, boolean>();
let hasRunOutOfWork = false;

/** Every farm gets its teardown, even if an earlier one throws. */
function onExit(): void {
  const errors: unknown[] = [];
  for (const [callback, atAnyExit] of [...exitCallbacks]) {
    try {
      if (atAnyExit || hasRunOutOfWork) callback();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/**
 * Makes `onExit` the last `exit` listener, because one of the user's may still make a call. Node
 * emits `beforeExit` only when the process has run out of work, so a `process.exit()` before then
 * skips the teardown of a farm without `keepWarm`.
 */
function onBeforeExit(): void {
  hasRunOutOfWork = true;
  process.off('exit', onExit).on('exit', onExit);
}

/** Keeps the process alive on demand, with the longest timer that Node allows. */
export class KeepAlive {
  private cancelTimer: Cancel | undefined;

  /**
   * @param onProcessExit Runs if the process runs out of work before the farm is ended.
   * @param atAnyExit Whether it also runs at `process.exit()`, with which many commands end.
   */
  constructor(
    private readonly onProcessExit: () => void,
    atAnyExit: boolean,
  ) {
    if (exitCallbacks.size === 0) {
      hasRunOutOfWork = false;
      process.on('beforeExit', onBeforeExit);
    }
    if (atAnyExit) process.off('exit', onExit).on('exit', onExit);
    exitCallbacks.set(onProcessExit, atAnyExit);
  }

  hold(): void {
    this.cancelTimer ??= after(MAX_DELAY, () => {});
  }

  release(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
  }

  suspendKeepAlive(): () => void {
    const wasHeld = this.cancelTimer !== undefined;
    this.release();
    return () => wasHeld && this.hold();
  }

  /** Keeps the process alive until the farm has ended, in place of the teardown at exit. */
  async holdUntilEnded<T>(ending: Promise<T>): Promise<T> {
    exitCallbacks.delete(this.onProcessExit);
    if (exitCallbacks.size === 0) process.off('beforeExit', onBeforeExit).off('exit', onExit);
    this.hold();
    // The timer is cancelled, but `cancelTimer` stays set so that `hold` starts no new timer.
    // `SharedMemory.onWaiting` may still call `hold` after the farm has ended.
    return ending.finally(this.cancelTimer);
  }
}

/**
 * Tells each idle worker that has been used to run `teardown` and exit or be kept, and reads its
 * last output and soft failures. This blocks, because the event loop does not turn again after
 * `exit`.
 */
export function teardownAtExit(
  dispatcher: Dispatcher,
  workers: WorkerSet,
  driver: Pick<Driver, 'drive' | 'canBlock'>,
  blocker: Blocker,
): void {
  // `process.exit()` was called from code that the farm is running, such as a getter.
  if (!driver.canBlock) return;
  const leaving = dispatcher
    .retireUsed(workers.taken)
    .map((worker) => ({ worker, handle: workers.get(worker) }));
  let failure: { error: unknown } | undefined;
  blocker.run({
    name: 'teardown',
    get isDone() {
      if (failure) return true;
      return leaving.every(({ worker, handle }) => workers.get(worker) !== handle);
    },
    begin() {
      for (const { worker } of leaving) workers.dismiss(worker);
      driver.drive();
    },
    fail(error) {
      if (!this.isDone) failure = { error };
    },
  });
  workers.flushOutput();
  // A signal only ends the wait. The user's own listener has been told of it.
  if (failure && propertyOf(failure.error, 'code') !== 'ERR_INTERRUPTED') throw failure.error;
}
