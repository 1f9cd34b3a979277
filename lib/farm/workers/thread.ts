// A worker that is a thread of this process.

import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { distPrefix } from '../../builtin';
import { codedError, messageOf, propertyOf } from '../../errors';
import { WakeReason, type ThreadInit } from '../../worker/protocol';
import type { ExitStatus, Spawn } from './worker-handle';
import { workerEnv, workerFlags } from './node-flags';
import type { ThreadStartupProbe } from './thread-startup-probe';

const ENTRY = `${distPrefix}thread-entry.js`;
/** A thread inside a blocking system call cannot be stopped. After this long it is left to it. */
const UNSTOPPABLE_MS = 500;

/** Node refuses V8's flags for a thread. Those that the process has already apply to it anyway. */
function construct(options: WorkerOptions): Worker {
  try {
    return new Worker(ENTRY, options);
  } catch (error) {
    if (propertyOf(error, 'code') !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
    const refused = messageOf(error).split(/[:,] /);
    const execArgv = options.execArgv?.filter(
      (flag) => !(refused.includes(flag) && process.execArgv.includes(flag)),
    );
    if (execArgv?.length === options.execArgv?.length) throw error;
    return construct({ ...options, execArgv });
  }
}

export const spawnThread: Spawn = ({ settings, supervisor, timers }, address, events) => {
  const { forkOptions, resourceLimits, unref } = settings;
  const options = { resourceLimits, stdout: true, stderr: true, ...forkOptions } as WorkerOptions;
  const flags = workerFlags(forkOptions.execArgv);
  if (forkOptions.execArgv || flags.length !== process.execArgv.length) options.execArgv = flags;
  if (typeof options.env === 'object') options.env = workerEnv(options.env);
  const piped = (['stdout', 'stderr'] as const).filter((name) => options[name]);
  // Reading a stream that was asked for keeps the process alive. The default one does not.
  const thread = construct(unref ? { ...options, stdout: false, stderr: false } : options);
  const supervised = supervisor.superviseThread(address.worker);

  const [wakeups, payloads, lifeline] = [
    new MessageChannel(),
    new MessageChannel(),
    new MessageChannel(),
  ];
  const [wakeupPort, payloadPort] = [wakeups.port1, payloads.port1];
  const ports = {
    wakeupPort: wakeups.port2,
    payloadPort: payloads.port2,
    lifeline: lifeline.port2,
  };
  const init: ThreadInit = {
    ...address,
    ...ports,
    registrationId: supervised.registrationId(),
    piped,
  };
  thread.postMessage(init, Object.values(ports));

  wakeupPort.on('message', (reason: WakeReason) =>
    reason === WakeReason.Output ? events.onOutput() : events.onFrames(),
  );
  // What a preloaded module prints comes Node's way.
  for (const name of piped) {
    const print = (chunk: Buffer): void => {
      supervised.writeOutput(Number(name === 'stderr'), chunk);
      events.onOutput();
    };
    thread[name].unpipe().on('data', print).resume();
  }
  if (unref) for (const handle of [thread, wakeupPort]) handle.unref();

  let error: unknown;
  let [exited, wasTerminated] = [false, false];
  let cancelAbandon: (() => void) | undefined;
  let probe: ThreadStartupProbe | undefined;
  const exit = (status: ExitStatus): void => {
    if (exited) return;
    exited = true;
    cancelAbandon?.();
    events.onExit({ ...status, error }, supervised.finish());
    wakeupPort.close();
    payloadPort.close();
  };
  thread.on('error', (thrown) => (error = thrown)).on('exit', (code) => exit({ code }));

  const terminate = (): void => {
    wasTerminated = true;
    supervised.disableBackpressure();
    void thread.terminate();
  };
  const abandon = (): void => {
    thread.unref();
    exit({ code: 1 });
  };

  function pollExit(): void {
    const { emitPendingEvents, ThreadStartupProbe } =
      require('./thread-startup-probe') as typeof import('./thread-startup-probe');
    const status = supervised.exitStatus();
    if (status) {
      emitPendingEvents(thread);
      // Nothing else ends a thread without its `exit` event.
      if (status.code === undefined && !wasTerminated) {
        error ??= codedError('ERR_WORKER_OUT_OF_MEMORY', 'The thread reached its memory limit');
      }
      return exit({ code: status.code ?? 1 });
    }
    if (supervised.isRegistered()) return;
    probe ??= new ThreadStartupProbe(
      thread,
      lifeline.port1,
      Object.keys(options.resourceLimits ?? {}).length > 0,
    );
    const closed = probe.hasClosed();
    const startupError = probe.timeoutError();
    if (supervised.isRegistered() || !(closed || startupError)) return;
    emitPendingEvents(thread);
    error ??= startupError;
    terminate();
    abandon();
  }

  return {
    wake: () => wakeupPort.postMessage(WakeReason.Frames),
    postPayload: ({ values, transfer }) => payloadPort.postMessage(values, transfer),
    revokePayload: () => payloadPort.postMessage(null),
    takePortValues: () => (receiveMessageOnPort(payloadPort)?.message ?? []) as unknown[],
    disableBackpressure: () => supervised.disableBackpressure(),
    terminate,
    kill() {
      terminate();
      cancelAbandon ??= timers.deadline(UNSTOPPABLE_MS, abandon);
    },
    pollExit,
  };
};
