// The adapter for WebdriverIO, which is one of its services. WebdriverIO runs the tests with Mocha,
// Jasmine or cucumber, so the service sets up the adapter for that framework, and adds what
// WebdriverIO's own hooks and `expect.soft` need. lib/node/webdriverio.ts exports it.

import { propertyOf } from '../../errors';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { misplacedAdapterError } from '../runner-access';
import { adaptExpectSoft, keepRecordedFailures } from './expect-soft';
import { failWorker } from './fail-worker';
import { setUpCucumber, setUpJasmine } from './frameworks';
import { ADAPTER, type Config, prependHook } from './internals';
import { setUpMocha } from './mocha';

/** The last argument of an `afterTest` hook. */
interface TestResult {
  passed: boolean;
  skipped?: boolean;
  error?: unknown;
}

const SET_UP_BY_FRAMEWORK = new Map<unknown, (config: Config) => void>([
  ['mocha', setUpMocha],
  ['jasmine', setUpJasmine],
  ['cucumber', setUpCucumber],
]);

/** Shows the running test's failures to the other `afterTest` hooks. They stay in their scope. */
function markTestFailed(_test: unknown, _context: unknown, result: TestResult): void {
  keepRecordedFailures();
  const failures = recorder.current().scope.attempt?.context.scope.peek();
  if (!failures) return;
  result.passed = result.skipped = false;
  result.error ??= failures.toError();
}

function refuse(setting: string, value: unknown, supported: string): Error {
  return misplacedAdapterError(
    ADAPTER,
    `does not work with the ${setting} ${JSON.stringify(value)}. Use ${supported}, or remove the service.`,
  );
}

export class WebdriverioService {
  readonly #config: Config;

  /** An error here fails the worker. One in a hook would only be logged. */
  constructor(_options: unknown, _capabilities: unknown, config: object) {
    this.#config = config;
    const { runner = 'local', framework } = this.#config;
    const runnerName = Array.isArray(runner) ? propertyOf(runner, 0) : runner;
    if (runnerName !== 'local') throw refuse('runner', runnerName, 'the local runner');
    const setUp = SET_UP_BY_FRAMEWORK.get(framework);
    if (!setUp) throw refuse('framework', framework, 'mocha, jasmine or cucumber');
    prependHook(config, 'afterTest', markTestFailed);
    setUp(config);
  }

  /** WebdriverIO waits for this hook before it loads the spec files. */
  async beforeSession(): Promise<void> {
    await adaptExpectSoft(this.#config).catch(failWorker);
  }

  /** Checks that began outside any test get their time to finish while the browser is open. */
  async after(): Promise<void> {
    await unreported.settle();
  }
}
