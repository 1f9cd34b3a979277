// The fallback for `bun test`, which emits no `exit` event by default and ignores the exit code of
// a parallel worker. It uses the first of these that is possible:
//
// 1. An `aroundAll` hook, which can be added only while a file loads. It spans that file, or the
//    whole run if it is added by a preload.
// 2. The `exit` event, where all files share one process and its listeners. lib/node reports then.
// 3. The end of the running test or hook.
// 4. The moment of the failure. The file is kept from ending while checks are pending.

import { propertyOf } from '../../errors';
import { platform } from '../../soft/platform';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { setImmediate } from '../../timers';
import type { FallbackFactory } from '../fallback';
import { createExitEventEnabler } from './exit-event';
import {
  currentFile,
  delayEndOfFile,
  findTestModule,
  isWorker,
  mayBeRetried,
  NO_TIMEOUT,
  type TestModule,
} from './internals';
import { printable } from './printed-errors';

/** An event that is never emitted. With `--isolate`, Bun removes its listener after each file. */
const PROBE = Symbol('@x/soft-assert');

class BunFallback {
  private readonly firstFile = currentFile();
  private readonly enableExitEvent = createExitEventEnabler();
  /** The hook of ours that Bun is running, and that will report when its tests have ended. */
  private runningHook: object | undefined;
  private hasExitEvent: boolean | undefined;
  private isWaitingForTest = false;
  private isDelayingFile = false;

  constructor(
    private readonly bun: TestModule,
    private readonly unreported: UnreportedFailures,
  ) {
    process.on(PROBE, () => {});
  }

  update(): void {
    if (this.runningHook) return;
    const isFileLoading = this.addHook();
    if (this.unreported.isEmpty) return;
    if (this.isSharedByFiles && (this.hasExitEvent ??= this.enableExitEvent())) return;
    if (isFileLoading) {
      // Bun skips the hooks of a file that runs no test. It runs an immediate once the file has
      // loaded, before any hook.
      setImmediate(() => this.runningHook || this.failRun());
    } else {
      this.reportAfterTest();
    }
  }

  /**
   * Whether all test files share this process and its listeners. Bun has no flag for that. It is so
   * if a later file is running and our listener for `PROBE` is still there.
   */
  private get isSharedByFiles(): boolean {
    return !isWorker() && currentFile() !== this.firstFile && process.listenerCount(PROBE) > 0;
  }

  /** Returns false if Bun refuses the hook. Of several hooks, only the outermost reports. */
  private addHook(): boolean {
    const around = async (run: () => Promise<void>): Promise<void> => {
      // With `--rerun-each`, Bun calls this same hook a second time, and the first call's `run`
      // never resolves. So the second call must report, although `runningHook` is still set.
      if (this.runningHook && this.runningHook !== around) return run();
      this.runningHook = around;
      try {
        await run();
        await this.unreported.settle();
        const error = this.unreported.takeAsError();
        if (error) return Promise.reject(printable(error));
      } finally {
        this.runningHook = undefined;
      }
    };
    try {
      this.bun.aroundAll(around, NO_TIMEOUT);
      return true;
    } catch {
      return false;
    }
  }

  private reportAfterTest(): void {
    if (this.isWaitingForTest) return;
    try {
      this.bun.onTestFinished(async () => {
        await this.unreported.settle();
        this.isWaitingForTest = false;
        this.failRun();
      }, NO_TIMEOUT);
      this.isWaitingForTest = true;
    } catch {
      // Bun refuses the hook in a concurrent test, and no later moment is certain to come.
      this.failRun();
      this.waitForChecks();
    }
  }

  /** A check that fails meanwhile calls `update`, which reports it. */
  private waitForChecks(): void {
    const findPending = () => [...this.unreported.scopes].find((scope) => !scope.isSettled);
    if (this.isDelayingFile || !findPending()) return;
    this.isDelayingFile = true;
    // `settleTimeout` does not apply, because a test that is still running may await these checks.
    const wait = async (): Promise<void> => {
      for (let scope; (scope = findPending());) await scope.waitForChecks();
      this.isDelayingFile = false;
    };
    // The check that is beginning cannot end before `update` has returned, so Bun must not block.
    void Promise.resolve().then(() => delayEndOfFile(this.bun, wait()));
  }

  private failRun(): void {
    const error = this.unreported.takeAsError('unscoped');
    if (!error) return;
    process.exitCode = 1;
    // A retry would undo the test's failure, and all that a worker can then do is to crash.
    if (isWorker() && mayBeRetried()) {
      platform.printMessage(error.message);
      process.exit(1);
    }
    (propertyOf(globalThis, 'reportError') as (error: unknown) => void)(printable(error));
  }
}

export const bunFallback: FallbackFactory = (unreported) => {
  const bun = findTestModule();
  if (!bun) return undefined;
  const fallback = new BunFallback(bun, unreported);
  return () => {
    fallback.update();
    return true;
  };
};
