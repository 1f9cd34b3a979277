// Finds who can fail the run from this process: a runner, a farm's parent, or the exit code.

import { cucumberNet } from '../runners/cucumber/net';
import { jasmineNet } from '../runners/jasmine/net';
import { circusState } from '../runners/jest/circus';
import { jestNet } from '../runners/jest/net';
import { mochaNet, WORKER_FAILED } from '../runners/mocha/net';
import type { RunnerNet } from '../runners/net';
import { playwrightNet } from '../runners/playwright/net';
import { vitestNet } from '../runners/vitest/net';
import { sharedIfAny } from '../shared';
import type { SafetyNet } from '../soft/safety-net';
import type { WorkerHooks } from '../worker/protocol';
import { ExitNet } from './exit-net';

/** Vitest comes before Jest, since it may have inherited the variable that shows Jest. */
const RUNNERS = [vitestNet, mochaNet, jasmineNet, playwrightNet, cucumberNet, jestNet];

/** Returns the function to call whenever the net changes. */
export function guard(net: SafetyNet): () => void {
  let runner: RunnerNet | undefined;
  const found = RUNNERS.find((find) => (runner = find(net)));
  const exit = new ExitNet(net, found === mochaNet ? WORKER_FAILED : 1);
  return () => {
    if (!runner?.()) {
      // Late failures go now, because the process may be far from its end.
      const worker = sharedIfAny<WorkerHooks>('worker');
      if (worker) for (const [, batch] of net.take('late')) worker.sendUnattributed(batch);
      else exit.show('late');
    }
    exit.update(circusState()?.parentProcess ?? process);
  };
}
