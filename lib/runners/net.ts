// A runner's part of the safety net. It works with no adapter set up.

import type { SafetyNet } from '../soft/safety-net';

/**
 * Called once at the start, and whenever the safety net changes. True if the runner will be told of
 * what the net holds; otherwise that is left to the process's exit code.
 */
export type RunnerNet = () => boolean;

/** Gives nothing in a process that is not the runner's. */
export type FindNet = (net: SafetyNet) => RunnerNet | undefined;

export interface Channel {
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/** How a runner's worker talks to a parent that ignores its exit code. */
export interface Protocol<Message> {
  channel: Channel;
  method: 'send' | 'postMessage';
  /** Whether a message from the parent has the worker run tests. */
  begins(incoming: Message): boolean;
  /** Whether one to the parent says that it has run them. */
  ends(outgoing: Message): boolean;
  /** Fails the run. `ending` is about to be sent, unless the worker is idle. */
  report(error: Error, send: (message: unknown) => void, ending?: Message): void;
}

/** Holds back the message that ends a worker's tests, until what the net holds has been reported. */
export function messageNet<Message>(net: SafetyNet, protocol: Protocol<Message>): RunnerNet {
  const { channel, method } = protocol;
  const send = (Reflect.get(channel, method) as (...args: unknown[]) => unknown).bind(channel);
  let isIdle = false;
  channel.on('message', (incoming) => {
    if (protocol.begins(Object(incoming) as Message)) isIdle = false;
  });
  Reflect.set(channel, method, (outgoing: Message, ...rest: unknown[]): unknown => {
    if (!protocol.ends(Object(outgoing) as Message)) return send(outgoing, ...rest);
    const end = (): unknown => {
      const error = net.drain();
      if (error) protocol.report(error, send, outgoing);
      isIdle = true;
      return send(outgoing, ...rest);
    };
    return net.settle()?.then(end) ? true : end();
  });
  return () => {
    const error = isIdle && net.drain('unscoped');
    if (error) protocol.report(error, send);
    return true;
  };
}
