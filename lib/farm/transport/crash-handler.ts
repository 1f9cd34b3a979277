// Workers that die, are late or are stuck.

import { codedError } from '../../errors';
import type { Abortable } from '../call/abort-listeners';
import type { Call } from '../call/call';
import type { WorkerExit } from '../workers/worker-handle';
import { exitError, timeoutError } from './call-errors';
import type { Wiring } from './wiring';

/** How long calls fail at once after a worker has repeatedly failed to start. */
const BACKOFF_MS = 1000;

export class CrashHandler {
  /** The last death in each worker's place. */
  private readonly deaths: WorkerExit[] = [];

  constructor(private readonly farm: Wiring) {}

  /** The worker runs no more code. */
  handleExit(worker: number, describe: () => WorkerExit): void {
    const { timers, dispatcher, driver, inbox } = this.farm;
    inbox.drain(worker);
    if (dispatcher.handleExit(worker, (this.deaths[worker] = describe()).report)) {
      const revive = (): void => {
        dispatcher.endBackoff(worker);
        driver.drive();
      };
      timers.after(BACKOFF_MS, revive, { ref: false });
    }
    driver.drive();
  }

  /** Handles the supervisor's events. Node reports exits itself, unless the parent is blocked. */
  handleEvents(isBlocked: boolean): void {
    const { calls, workers, dispatcher, driver, inbox, settings, supervisor } = this.farm;
    for (let event; (event = supervisor.nextEvent());) {
      const { worker } = event;
      if (event.type === 'Exited') {
        if (isBlocked) workers.handle(worker)?.pollExit();
        continue;
      }
      inbox.drain(worker);
      const call = calls.get(dispatcher.currentCall(worker) ?? -1);
      call?.reject(timeoutError(call, settings, worker));
      workers.handle(worker)?.disableBackpressure();
      if (!event.inGracePeriod) workers.handle(worker)?.kill();
      driver.drive();
    }
  }

  /** Kills the worker of an aborted call, unless the call ends within the grace period. */
  killUnlessEnded(call: Abortable, worker: number): void {
    const { timers, workers, dispatcher, driver, inbox, settings } = this.farm;
    call.cancelGracePeriod = timers.deadline(settings.gracePeriodMs, () => {
      // The deadline is read first: if the call is still unsettled after that, it is this call's.
      const due = dispatcher.deadline(worker);
      if (call.id !== undefined) inbox.poll(worker);
      const running = call.id !== undefined && dispatcher.currentCall(worker) === call.id;
      if (running && due !== null && dispatcher.expire(worker, due)) workers.handle(worker)?.kill();
      else if (call.id !== undefined) this.killUnlessEnded(call, worker);
      driver.drive();
    });
  }

  /** The worker has kept a call waiting for `ms`. */
  evict(worker: number, starting: boolean, ms: number): void {
    const { workers, settings } = this.farm;
    if (starting) {
      const message = `Loading ${settings.path} and running its setup exceeded setupTimeout (${ms} ms)`;
      workers.setFatalError(worker, codedError('ERR_TASK_TIMEOUT', message));
    } else {
      const message = `Worker ${worker + 1} was stuck between calls for over ${ms} ms, and was replaced. Look for a timer or callback in ${settings.path} that never returns`;
      process.emitWarning(message, { code: 'ERR_WORKER_STUCK' });
    }
    workers.handle(worker)?.kill();
  }

  /** Answers a `Reject` step. */
  fail(call: Call): void {
    const rejection = this.farm.dispatcher.takeRejection()!;
    const error =
      rejection.code === 'ERR_TASK_TIMEOUT'
        ? timeoutError(call, this.farm.settings, rejection.worker)
        : exitError(rejection, this.deaths[rejection.worker]!, call.method.name ?? 'start');
    if (error.code === 'ERR_FARM_ENDED') call.abandon(error);
    else call.reject(error);
  }
}
