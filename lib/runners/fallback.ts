// A fallback fails the run with the failures that no test or flush has taken
// (`UnreportedFailures`). It works with no adapter set up. Each runner that ignores exit codes has
// its own, in its folder. This file has their types, and the logic for runners whose workers report
// by messages.

import type { UnreportedFailures } from '../soft/unreported-failures';
import { lastResort } from './last-resort';
import { findMissingCode } from './runner-package';

/**
 * Called once at the start, and then from each `Platform.updateFallback`. Returns true if the
 * runner will be given the unreported failures. Otherwise the process's exit code must report them.
 */
export type Fallback = () => boolean;

/** Returns a runner's fallback, or undefined in a process that does not belong to that runner. */
export type FallbackFactory = (unreported: UnreportedFailures) => Fallback | undefined;

export interface Channel {
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/** How a runner's worker talks to a parent that ignores its exit code. */
export interface WorkerProtocol<Message> {
  channel: Channel;
  /** The method of `channel` that sends a message to the parent. */
  method: 'send' | 'postMessage';
  /** Whether a message from the parent tells the worker to run tests. */
  startsTests(incoming: Message): boolean;
  /** Whether a message to the parent says that the worker has run those tests. */
  endsTests(outgoing: Message): boolean;
  /**
   * Makes the parent fail the run with `error`. `endMessage` is the message that is about to be
   * sent, and may be changed. It is undefined when the worker is idle.
   */
  report(error: Error, send: (message: unknown) => void, endMessage?: Message): void;
}

/**
 * Returns a fallback that delays the message which ends a worker's tests, until pending checks have
 * settled and all failures are reported. While the worker is idle, it reports a failure at once.
 */
export function messageFallback<Message>(
  unreported: UnreportedFailures,
  protocol: WorkerProtocol<Message>,
): Fallback {
  const { channel, method } = protocol;
  const send = (Reflect.get(channel, method) as (...args: unknown[]) => unknown).bind(channel);
  let isIdle = false;
  channel.on('message', (incoming) => {
    if (protocol.startsTests(Object(incoming) as Message)) isIdle = false;
  });
  Reflect.set(channel, method, (outgoing: Message, ...rest: unknown[]): unknown => {
    if (!protocol.endsTests(Object(outgoing) as Message)) return send(outgoing, ...rest);
    const end = (): unknown => {
      const error = unreported.takeAsError();
      if (error) protocol.report(error, send, outgoing);
      isIdle = true;
      return send(outgoing, ...rest);
    };
    const checks = unreported.settle();
    if (!checks) return end();
    void checks.then(end);
    // `process.send` returns true for a message that it has accepted.
    return true;
  });
  return () => {
    const error = isIdle && unreported.takeAsError('unscoped');
    if (error) protocol.report(error, send);
    return true;
  };
}

/** How to tell that the installed version of a runner still follows its `WorkerProtocol`. */
export interface ProtocolCheck {
  /** The runner's name, for the user. */
  runner: string;
  packageName: string;
  /** Fragments of the worker's code, which together have every name of the protocol. */
  workerCode: readonly string[];
}

/**
 * Like `messageFallback`, but checks the protocol at the first failure or pending check. If the
 * runner's code has changed, the parent might ignore a report, so the last resort takes over.
 */
export function checkedMessageFallback<Message>(
  unreported: UnreportedFailures,
  { runner, packageName, workerCode }: ProtocolCheck,
  protocol: WorkerProtocol<Message>,
): Fallback {
  let check: { missing: string | undefined } | undefined;
  const findMissing = (): string | undefined =>
    (check ??= { missing: findMissingCode(packageName, workerCode) }).missing;
  const updateLastResort = lastResort(unreported, runner, findMissing);
  const update = messageFallback(unreported, {
    ...protocol,
    endsTests: (outgoing) => !check?.missing && protocol.endsTests(outgoing),
  });
  return () => updateLastResort() || update();
}
