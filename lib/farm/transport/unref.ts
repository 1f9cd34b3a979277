// A farm with `unref`, whose workers keep no process alive.

import { after, type Cancel, MAX_DELAY } from '../../timers';
import type { Blocker } from './blocking';
import type { Wiring } from './wiring';

const open = new Set<Unref>();

function onExit(): void {
  for (const farm of [...open]) farm.leave();
}

/** Last in line, since the user's own listener may have a last call to make. */
function onBeforeExit(): void {
  process.off('exit', onExit).on('exit', onExit);
}

export class Unref {
  /** There while a call is unsettled, or the farm is ending. */
  private cancelHold: Cancel | undefined;

  constructor(private readonly farm: Wiring & { readonly blocker: Blocker }) {
    if (open.size === 0) process.on('beforeExit', onBeforeExit);
    open.add(this);
  }

  hold(): void {
    this.cancelHold ??= after(MAX_DELAY, () => {});
  }

  letGo(): void {
    if (!this.cancelHold || this.farm.driver.ended) return;
    this.cancelHold();
    this.cancelHold = undefined;
  }

  async end<T>(ending: Promise<T>): Promise<T> {
    open.delete(this);
    if (open.size === 0) process.off('beforeExit', onBeforeExit).off('exit', onExit);
    this.hold();
    return ending.finally(this.cancelHold);
  }

  /**
   * The process has run out of work. Workers run `teardown`, and their last output and soft failures
   * are read. That blocks, because the event loop will not turn again.
   */
  leave(): void {
    const { blocker, workers, dispatcher, driver } = this.farm;
    const leaving = dispatcher
      .retireUsed()
      .map((worker) => [worker, workers.handle(worker)] as const);
    blocker.run({
      name: 'teardown',
      get isDone() {
        return leaving.every(([worker, child]) => workers.handle(worker) !== child);
      },
      begin() {
        for (const [worker] of leaving) workers.dismiss(worker);
        driver.drive();
      },
      fail: () => void (leaving.length = 0),
    });
    workers.flushOutput();
  }
}
