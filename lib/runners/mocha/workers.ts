// Runs in the parent process of `mocha --parallel`, as part of the adapter on Node.

import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { errorWithoutFrames } from '../../soft/stand-in';
import { unreported } from '../../soft/unreported-failures';
import { packageFolderOf } from '../runner-package';
import { WORKER_FAILURE_EXIT_CODE } from './fallback';
import { WORKER_SCRIPT } from './internals';

const isWorkerScript = (arg: string): boolean =>
  WORKER_SCRIPT.test(arg.replaceAll('\\', '/')) || Boolean(packageFolderOf('mocha', arg));

/**
 * Fails the run if a worker exits with `WORKER_FAILURE_EXIT_CODE`. A worker that has run its last
 * file sends Mocha nothing more, so its exit code is the only sign of a failure after that file.
 */
export function watchWorkers(): void {
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    child.once('exit', (code) => {
      if (code !== WORKER_FAILURE_EXIT_CODE || !child.spawnargs.some(isWorkerScript)) return;
      // `addOrphaned` puts "A soft assertion failed after its test or scope had ended." before this
      // text. The worker has already printed the failure itself.
      const error = errorWithoutFrames('It was in a worker that had run its last file. See above.');
      unreported.addOrphaned(/* test */ undefined, /* limit */ 1, (failures) =>
        failures.add(error, { groups: [] }),
      );
    });
  });
}
