// A runner's part of the safety net. It works with no adapter set up.

import type { UnreportedFailures } from '../soft/unreported-failures';

/**
 * Called once at the start, and whenever the safety net changes. True if the runner will be told of
 * what the net holds; otherwise that is left to the process's exit code.
 */
export type Fallback = () => boolean;

/** Gives nothing in a process that is not the runner's. */
export type FallbackFactory = (unreported: UnreportedFailures) => Fallback | undefined;

export interface Channel {
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/** How a runner's worker talks to a parent that ignores its exit code. */
export interface WorkerProtocol<Message> {
  channel: Channel;
  method: 'send' | 'postMessage';
  /** Whether a message from the parent has the worker run tests. */
  startsTests(incoming: Message): boolean;
  /** Whether one to the parent says that it has run them. */
  endsTests(outgoing: Message): boolean;
  /** Fails the run. `ending` is about to be sent, unless the worker is idle. */
  report(error: Error, send: (message: unknown) => void, endMessage?: Message): void;
}

/** Holds back the message that ends a worker's tests, until what the net holds has been reported. */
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
