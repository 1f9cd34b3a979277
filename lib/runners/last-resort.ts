// Fails a run from inside a worker whose runner lacks a private name that its fallback needs.
//
// A runner may ignore its workers' exit codes, but it cannot ignore a worker that exits while it
// has work. Without the private names, any message may be the one that reports the work as done. So
// the worker holds back all its messages for as long as it has unreported failures. A flush lets
// them go. If the worker falls silent instead, it is waiting for its parent, and is made to exit.

import { builtin } from '../builtin';
import { platform } from '../soft/platform';
import { defaultRecorder as recorder } from '../soft/recorder';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { after, now } from '../timers';
import type { Fallback } from './fallback';
import { handOverFailedText } from './runner-access';

type Send = (...args: unknown[]) => unknown;

/** A flush notifies nobody, so a worker that holds messages looks for one this often. */
const POLL_INTERVAL_MS = 10;
/** A worker that logs from an interval never falls silent, and gets this many `settleTimeout`s. */
const MAX_TIMEOUTS = 15;

/** Returns each object through which this worker may talk to its parent, with its method's name. */
function channelsToParent(): [object, string][] {
  const { MessagePort, parentPort, workerData } =
    builtin<typeof import('node:worker_threads')>('node:worker_threads');
  if (parentPort) {
    const ports = [parentPort, ...Object.values(Object(workerData) as object)];
    return ports.filter((it) => it instanceof MessagePort).map((port) => [port, 'postMessage']);
  }
  // Vitest binds `process.send` before any test loads. That function calls Node's private `_send`.
  const method = ['_send', 'send'].find((key) => Reflect.has(process, key));
  return method ? [[process, method]] : [];
}

/** Whether there are failures or pending checks that no test and no open scope will take. */
function hasUnscoped({ isEmpty, scopes }: UnreportedFailures): boolean {
  if (scopes.size === 0) return !isEmpty;
  return [...scopes].some((scope) => scope.isRoot || scope.isClosed);
}

function exitNow(): void {
  try {
    // The runner's `exit` listeners must run, since they stop what it has started.
    process.exit(1);
  } finally {
    // A runner or a test may have replaced `process.exit` with a function that throws or returns.
    (Reflect.get(process, 'reallyExit') as Send).call(process, 1);
  }
}

/**
 * Holds back the worker's messages while `mustHold` returns true. If that lasts too long, it calls
 * `onTimeout`, and then lets them go.
 */
function holdMessages(mustHold: () => boolean, onTimeout: () => void): void {
  const held: (() => unknown)[] = [];
  let firstHeldAt = 0;
  let lastHeldAt = 0;

  function poll(): void {
    if (mustHold()) {
      const { settleTimeout } = recorder;
      const limit = Math.min(
        lastHeldAt + settleTimeout,
        firstHeldAt + MAX_TIMEOUTS * settleTimeout,
      );
      if (now() < limit) return void after(POLL_INTERVAL_MS, poll);
      onTimeout();
    }
    for (const send of held.splice(0)) send();
  }

  for (const [channel, method] of channelsToParent()) {
    const send = (Reflect.get(channel, method) as Send).bind(channel);
    Reflect.set(channel, method, (...args: unknown[]): unknown => {
      if (held.length === 0 && !mustHold()) return send(...args);
      lastHeldAt = now();
      if (held.push(() => send(...args)) === 1) {
        firstHeldAt = lastHeldAt;
        after(POLL_INTERVAL_MS, poll);
      }
      // `process.send` returns true for a message that it has accepted.
      return true;
    });
  }
}

/**
 * Returns a fallback that acts, and returns true, only while `findMissing` names something that the
 * runner lacks. `findMissing` is not called before the first failure or pending check.
 */
export function lastResort(
  unreported: UnreportedFailures,
  runner: string,
  findMissing: () => string | undefined,
): Fallback {
  let isInstalled = false;
  const mustHold = (): boolean => hasUnscoped(unreported) && findMissing() !== undefined;

  function exitIfFailed(): void {
    // If there are only pending checks, a test may be awaiting them, and they may yet pass.
    const failures = unreported.takeAsError('unscoped');
    if (!failures) return;
    const text = handOverFailedText(runner, findMissing()!, failures);
    platform.printMessage(`${text}\nThe worker exits now, so that the run fails.`);
    exitNow();
  }

  return () => {
    if ((!isInstalled && unreported.isEmpty) || findMissing() === undefined) return false;
    if (!isInstalled) holdMessages(mustHold, exitIfFailed);
    return (isInstalled = true);
  };
}
