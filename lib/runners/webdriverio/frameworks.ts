// Sets up the adapters for Jasmine and cucumber in a worker of WebdriverIO. Neither can be loaded
// before its framework has started, so each goes first in the framework's list of files to load.

import { join } from 'node:path';
import { messageOf, propertyOf } from '../../errors';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { misplacedAdapterError, requireRunner } from '../runner-access';
import { keepRecordedFailures } from './expect-soft';
import {
  ADAPTER,
  type Config,
  prependHook,
  preventRethrow,
  resolveDependencyOf,
} from './internals';

/** The third argument of an `afterStep` hook. */
interface StepResult {
  passed: boolean;
  error?: string;
}

const CUCUMBER = '@cucumber/cucumber';

export function setUpJasmine(config: Config): void {
  const options = (config.jasmineOpts ??= {});
  options.requires = [join(__dirname, 'load-jasmine.js'), ...(options.requires ?? [])];
  for (const name of ['afterTest', 'afterHook'] as const) {
    prependHook(config, name, (_test: unknown, _context: unknown, result: { error?: unknown }) =>
      preventRethrow(result.error),
    );
  }
}

export function setUpCucumber(config: Config): void {
  assertOneCucumber();
  const options = (config.cucumberOpts ??= {});
  // WebdriverIO loads the two lists at the same time, and the adapter must come before both.
  for (const list of ['require', 'import'] as const)
    options[list] = [join(__dirname, 'load-cucumber.mjs'), ...(options[list] ?? [])];

  // cucumber would skip the steps after a failed one, so only `afterStep` is told of the failure.
  let earlierErrors = new Set<unknown>();
  prependHook(config, 'beforeStep', () => {
    earlierErrors = new Set(recorder.current().scope.errors);
  });
  prependHook(config, 'afterStep', (_step: unknown, _scenario: unknown, result: StepResult) => {
    keepRecordedFailures();
    const errors = recorder.current().scope.errors.filter((error) => !earlierErrors.has(error));
    if (errors.length === 0) return;
    result.passed = false;
    result.error ??= errors.map((it) => messageOf(propertyOf(it, 'stack') ?? it)).join('\n\n');
  });
}

/** The adapter for cucumber patches the project's copy, which must be the one that runs. */
function assertOneCucumber(): void {
  const running: unknown = require(resolveDependencyOf('@wdio/cucumber-framework', CUCUMBER));
  try {
    if (requireRunner(CUCUMBER) === running) return;
  } catch {
    // The project has no copy of its own, as under pnpm.
  }
  throw misplacedAdapterError(
    ADAPTER,
    `needs the project's ${CUCUMBER} to be the one that @wdio/cucumber-framework uses. Install that version.`,
  );
}
