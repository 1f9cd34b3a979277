// Hears of failures in the workers of `mocha --parallel`.

import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { bareError } from '../../soft/failure-list';
import { safetyNet } from '../../soft/safety-net';
import { WORKER_FAILED, WORKER_SCRIPT } from './net';

/** A worker that has run its last file has nothing left to tell Mocha by, but its exit code. */
export function watchWorkers(): void {
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    child.once('exit', (code) => {
      const isWorker = child.spawnargs.some((arg) => WORKER_SCRIPT.test(arg.replaceAll('\\', '/')));
      if (code !== WORKER_FAILED || !isWorker) return;
      const error = bareError('It was in a worker that had run its last file. See above.');
      safetyNet.holdLate(undefined, 1, (batch) => batch.add(error, { groups: [] }));
    });
  });
}
