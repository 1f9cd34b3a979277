// Chooses how this process reports the failures that no test or flush has taken: through its test
// runner, through its parent if it is a farm's worker, or else through its exit code.

import { callHooks } from '../call-hooks';
import { bunFallback } from '../runners/bun/fallback';
import { cucumberFallback } from '../runners/cucumber/fallback';
import { denoFallback } from '../runners/deno/fallback';
import { jasmineFallback } from '../runners/jasmine/fallback';
import { jestFallback, realGlobal } from '../runners/jest/fallback';
import { mochaFallback, WORKER_FAILURE_EXIT_CODE } from '../runners/mocha/fallback';
import type { Fallback } from '../runners/fallback';
import { playwrightFallback } from '../runners/playwright/fallback';
import { rstestFallback } from '../runners/rstest/fallback';
import { vitestWorkerFallback } from '../runners/vitest/worker-fallback';
import { isInWorker as isInWebdriverioWorker } from '../runners/webdriverio/internals';
import { shared } from '../shared';
import type { Context } from '../soft/context';
import { labelThrown } from '../soft/labels';
import { defaultRecorder } from '../soft/recorder';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { exposeCallScope, workerHooks } from '../worker-hooks';
import { ExitCodeFallback } from './exit-code-fallback';

/**
 * The first that applies is used. Jest is last because it is recognised by an environment variable,
 * which another runner, such as Vitest, may have inherited. Deno's comes before all that read such
 * variables, because that needs a permission there.
 */
const RUNNER_FALLBACKS = [
  bunFallback,
  denoFallback,
  rstestFallback,
  vitestWorkerFallback,
  mochaFallback,
  jasmineFallback,
  playwrightFallback,
  cucumberFallback,
  jestFallback,
];

/** Returns the platform's `updateFallback`, and whether this process belongs to a known runner. */
export function createFallback(unreported: UnreportedFailures): {
  updateFallback(): void;
  isRunnerKnown: boolean;
} {
  if (workerHooks()) {
    // The worker may be of another version of this package, which cannot see our registry.
    exposeCallScope(defaultRecorder.root.scope);
    const openScope = (): Context => defaultRecorder.open();
    defaultRecorder.findCallContext = () => callHooks()?.softContext(openScope);
  }
  shared('label thrown error', () => labelThrown);
  let runnerFallback: Fallback | undefined;
  const factory = RUNNER_FALLBACKS.find((create) => (runnerFallback = create(unreported)));
  const exitCode = factory === mochaFallback ? WORKER_FAILURE_EXIT_CODE : 1;
  const exitFallback = new ExitCodeFallback(unreported, exitCode, realGlobal);
  const updateFallback = (): void => {
    // If no runner will take them, orphaned failures are reported at once, because the process may
    // be far from its end. Those are failures that came after all their scopes had closed.
    if (!runnerFallback?.()) exitFallback.report('orphaned');
    // Jest gives a test file a copy of `process`, and the exit hooks need the real one.
    exitFallback.update(realGlobal.process);
  };
  // WebdriverIO needs no fallback of its own, because it reads its workers' exit codes.
  return { updateFallback, isRunnerKnown: factory !== undefined || isInWebdriverioWorker() };
}
