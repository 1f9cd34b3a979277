// The entry for Jest's `runner: '@x/soft-assert/jest-runner'`. It replaces jest-worker with our
// farm, while Jest's own worker module still runs each test file (see ./worker.ts).

import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { withOptions } from '../farm/api/functions';
import { type JestWorkerFarm, Worker } from '../farm/api/worker';
import { type KeepingOptions, keepingOptions } from './keep/options';
import { unrefStatusTimer } from './keep/status-timer';
import { OptionReader, type Options } from './options/reader';
import { hasRunInBandFlag } from './options/run-in-band';
import { isOwnEvent, type ProgressEvent } from './progress/events';
import { FileProgress } from './progress/file-progress';
import { fileError, type Outcome, outcomeOfError } from './progress/stopped-file';
import { asSentByProcess, makeDetailsJsonSafe } from './results';
import { enableReuse } from './reuse/runtime';
import { setRuntimeListener } from './runtime-hook';
import { type GlobalConfig, isJest29, stockPackage, stockRunnerPath, type Test } from './stock';

interface Watcher {
  isInterrupted(): boolean;
  on(event: 'change', listener: () => void): unknown;
}

type Listener = (payload: unknown) => unknown;
type RunnerContext = Record<string, unknown>;
type FileOptions = Options | { error: unknown };
type TestFarm = JestWorkerFarm<{ worker(job: object, options: Options): unknown }>;

interface FarmPlan {
  concurrency: number;
  /** Whether every project of the run reuses code. */
  allReuseCode: boolean;
  /** Undefined unless the workers are to be kept. */
  keeping: KeepingOptions | undefined;
}

const WORKER_PATH = require.resolve('./worker');

interface Emitter {
  on(event: string, listener: Listener): () => void;
  emit(event: string, payload: unknown): Promise<void>;
}

interface StockRunner {
  on(event: string, listener: Listener): () => void;
  runTests(tests: Test[], watcher: Watcher, options: { serial: boolean }): Promise<void>;
}

/** Runs test files on the farm, with a deadline for each and the real cause of a crash. */
class FarmRunner {
  /** Tells Jest to subscribe with `on`, and not to pass callbacks to `runTests`. */
  readonly supportsEventEmitters = true;
  readonly #stockPath = stockRunnerPath();
  readonly #stock: StockRunner;
  /** Jest's listeners create errors. Its own emitter calls them with none of our frames below. */
  readonly #emitter = new (stockPackage<new () => Emitter>(this.#stockPath, 'emittery'))();
  readonly #config: GlobalConfig;
  readonly #context: RunnerContext;
  readonly #options: OptionReader;
  #usesThreads = false;

  /** @param options The second element of `runner: [name, options]`, which Jest 29 lacks. */
  constructor(globalConfig: object, context: object, options?: object) {
    this.#config = globalConfig as GlobalConfig;
    this.#context = context as RunnerContext;
    this.#options = new OptionReader(this.#stockPath, this.#config.rootDir, options);
    const stock = require(this.#stockPath) as { default: new (...args: unknown[]) => StockRunner };
    this.#stock = new stock.default(globalConfig, context);
  }

  /** @internal */
  on(event: string, listener: Listener): () => void {
    const unsubscribeStock = this.#stock.on(event, listener);
    const unsubscribe = this.#emitter.on(event, listener);
    return () => {
      unsubscribeStock();
      unsubscribe();
    };
  }

  /** @internal */
  async runTests(tests: Test[], watcher: Watcher, options: { serial: boolean }): Promise<void> {
    // This also validates each project's options, so that a bad value ends the run at once.
    const projects = [...new Set(tests.map(({ context }) => context.config))].map((config) =>
      this.#options.forProject(config),
    );
    if (tests.length === 0) return;
    const mustRunInBand = this.#config.detectOpenHandles || hasRunInBandFlag(this.#config);
    const plan = {
      allReuseCode: projects.every(({ reuseCode }) => reuseCode),
      keeping:
        options.serial && mustRunInBand
          ? undefined
          : keepingOptions(WORKER_PATH, projects, this.#config),
    };
    if (plan.keeping) unrefStatusTimer();
    if (!options.serial) {
      const concurrency = Math.min(this.#config.maxWorkers, tests.length);
      return this.#runOnFarm(tests, watcher, { ...plan, concurrency });
    }
    // A file that is stuck in a synchronous loop can only be stopped in a worker, and only a worker
    // can be kept. So either overrides Jest's choice to run in band (in Jest's own process), unless
    // the user passed `--runInBand` or `--detectOpenHandles`.
    const files = new Map(tests.map((test) => [test, this.#optionsOf(test)]));
    const hasTimeout = [...files.values()].some((it) => 'fileTimeout' in it && it.fileTimeout);
    return plan.keeping || (hasTimeout && !mustRunInBand)
      ? this.#runOnFarm(tests, watcher, { ...plan, concurrency: 1 })
      : this.#runInBand(files, watcher);
  }

  /** A bad value in a docblock fails only that file, so its error is returned. */
  #optionsOf(test: Test): FileOptions {
    try {
      return this.#options.forFile(test);
    } catch (error) {
      return { error: fileError(error) };
    }
  }

  async #runOnFarm(tests: Test[], watcher: Watcher, plan: FarmPlan): Promise<void> {
    const { concurrency } = plan;
    const farm = this.#createFarm(tests, plan);
    // All the `runQueuedTests` loops share this iterator, so each test file is run once.
    const queue = tests.values();
    const reported: Promise<unknown>[] = [];
    const runQueuedTests = async (): Promise<void> => {
      for (const test of queue) {
        if (watcher.isInterrupted()) return;
        await this.#emitter.emit('test-file-start', [test]);
        const [event, outcome] = await this.#runFile(farm, test);
        if (watcher.isInterrupted()) return;
        const report = this.#emitter.emit(event, [test, outcome]);
        // Start the next file without waiting for the reporters. `finished` rethrows their errors.
        report.catch(() => {});
        reported.push(report);
      }
    };
    const interrupted = new Promise<void>((resolve) => {
      watcher.on('change', () => watcher.isInterrupted() && resolve());
    });
    try {
      const finished = Promise.all(Array.from({ length: concurrency }, runQueuedTests)).then(() =>
        Promise.all(reported),
      );
      await Promise.race([finished, interrupted]);
    } finally {
      const { forceExited } = await farm.end();
      if (forceExited && !watcher.isInterrupted()) {
        console.error(
          'A worker process has failed to exit gracefully, and was killed. A test may have left ' +
            'a timer or a connection open; --detectOpenHandles shows which.',
        );
      }
    }
  }

  async #runInBand(files: Map<Test, FileOptions>, watcher: Watcher): Promise<void> {
    const valid = new Map<Test, Options>();
    for (const [test, options] of files) {
      if ('error' in options) {
        await this.#emitter.emit('test-file-start', [test]);
        await this.#emitter.emit('test-file-failure', [test, options.error]);
      } else {
        valid.set(test, options);
      }
    }
    const unsubscribe = this.#stock.on('test-file-start', (payload) => {
      const [test] = payload as [Test];
      setRuntimeListener(this.#stockPath, valid.get(test)?.reuseCode ? enableReuse : undefined);
    });
    return this.#stock.runTests([...valid.keys()], watcher, { serial: true }).finally(() => {
      unsubscribe();
      // Another project in this process may use another runner.
      setRuntimeListener(this.#stockPath, undefined);
    });
  }

  #createFarm(tests: Test[], { concurrency, allReuseCode, keeping }: FarmPlan): TestFarm {
    const { workerIdleMemoryLimit, workerGracefulExitTimeout } = this.#config;
    const workerThreads = (this.#usesThreads = Boolean(this.#config.workerThreads && !keeping));
    const projects = new Map(tests.map(({ context }) => [context.config.id, context]));
    const serializableResolvers = Array.from(projects.values(), ({ config, moduleMap }) => ({
      config,
      serializableModuleMap: moduleMap.toJSON(),
    }));
    const farm = new Worker(WORKER_PATH, {
      keepWarm: 0,
      ...keeping,
      enableWorkerThreads: workerThreads,
      exposedMethods: ['worker'],
      // Jest's own runner sends JSON between processes too, but not between threads.
      forkOptions: workerThreads ? {} : { serialization: 'json' },
      idleMemoryLimit:
        typeof workerIdleMemoryLimit === 'number' ? workerIdleMemoryLimit : undefined,
      numWorkers: concurrency,
      setupArgs: [
        join(dirname(this.#stockPath), 'testWorker.js'),
        { serializableResolvers },
        allReuseCode,
      ],
      workerGracefulExitTimeout,
    });
    farm.getStdout().pipe(process.stdout);
    farm.getStderr().pipe(process.stderr);
    return farm as TestFarm;
  }

  async #runFile(farm: TestFarm, test: Test): Promise<Outcome> {
    const options = this.#optionsOf(test);
    if ('error' in options) return ['test-file-failure', options.error];
    // Jest's worker module expects the context's Sets as arrays, since JSON has no Set.
    const toSendableEntry = ([key, value]: [string, unknown]): unknown[] => [
      key,
      value instanceof Set ? [...value] : value,
    ];
    const progress = new FileProgress();
    // Jest passes an event to its reporters asynchronously. Wait one turn of the event loop after
    // each event, or two events could reach a reporter in the wrong order.
    let events: Promise<unknown> = Promise.resolve();
    let outcome: Outcome;
    try {
      const job = {
        config: test.context.config,
        context: Object.fromEntries(Object.entries(this.#context).map(toSendableEntry)),
        globalConfig: this.#config,
        path: test.path,
      };
      const call = withOptions(farm, { timeout: options.fileTimeout }).worker(job, options);
      call.UNSTABLE_onCustomMessage!((message) => {
        const event = message as ProgressEvent;
        progress.add(event);
        // The emitter would reject a message of a test's own that has no name.
        if (typeof event[0] === 'string' && !isOwnEvent(event))
          events = events.then(() => this.#emitter.emit(event[0], event[1])).then(() => nextTurn());
      });
      outcome = ['test-file-success', await call];
      if (isJest29(this.#config)) makeDetailsJsonSafe(outcome[1]);
    } catch (error) {
      const file = { stockPath: this.#stockPath, globalConfig: this.#config, test, progress };
      outcome = outcomeOfError(this.#usesThreads ? error : asSentByProcess(error), file);
      makeDetailsJsonSafe(outcome[1]);
    }
    await events;
    return outcome;
  }
}

export = FarmRunner;
