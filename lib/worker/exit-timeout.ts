// Ends a worker process whose exit never finishes, because its call would hang. As Node exits, it
// waits for V8's compiler threads, and one of those may be waiting for the main thread to collect
// garbage: see https://github.com/nodejs/node/issues/54918.

import { native } from '../native';

/** Node writes coverage and profiles as it exits, so the timeout must allow for large ones. */
const EXIT_TIMEOUT_MS = 10_000;

/**
 * The last JavaScript of `process.exit` and of an uncaught error runs in these private functions
 * (lib/internal/process/per_thread.js and execution.js in Node 20 to 26).
 */
interface ExitFunctions {
  reallyExit?: (code?: number) => void;
  /** Returns whether an `uncaughtException` listener took the error. If none did, Node exits. */
  _fatalException?: (...args: unknown[]) => boolean;
}

/**
 * Arranges for this process to be ended if it is still running `EXIT_TIMEOUT_MS` after its
 * `exit` listeners have finished. Those listeners may take as long as they need.
 */
export function setExitTimeout(): void {
  const { exitAfter } = native();
  const target = process as NodeJS.Process & ExitFunctions;
  const { reallyExit, _fatalException: handleUncaught } = target;
  if (reallyExit)
    target.reallyExit = (code) => {
      exitAfter(EXIT_TIMEOUT_MS, Number(code ?? 0));
      reallyExit.call(target, code);
    };
  if (handleUncaught)
    target._fatalException = (...args) => {
      let isHandled = false;
      try {
        return (isHandled = handleUncaught.apply(target, args));
      } finally {
        if (!isHandled) exitAfter(EXIT_TIMEOUT_MS, Number(target.exitCode ?? 1));
      }
    };
}
