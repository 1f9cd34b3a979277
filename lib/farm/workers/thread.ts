// The parent's side of a worker thread. lib/worker/thread.ts is the other side.

import { MessageChannel, Worker, type WorkerOptions } from 'node:worker_threads';
import { distPrefix } from '../../builtin';
import { PayloadReader, postPayload } from '../../codec/port-payload';
import { codedError, messageOf, propertyOf } from '../../errors';
import { native } from '../../native';
import { suspendRefs } from '../../other-work';
import {
  type StreamName,
  type ThreadInit,
  WakeReason,
  type WorkerAddress,
} from '../../worker/protocol';
import type { ExitStatus, Spawn, SpawnContext, WorkerEvents, WorkerHandle } from './worker-handle';
import { workerEnv, workerFlags } from './node-flags';
import { pnpFlags } from './preloads';
import type { ThreadStartupProbe } from './thread-startup-probe';

const ENTRY = `${distPrefix}thread-entry.js`;
/**
 * A thread cannot be stopped inside a blocking system call. If it has not exited this long after
 * being killed, it is counted as dead and left behind.
 */
const UNSTOPPABLE_MS = 500;

/**
 * Node refuses V8's flags and other process-wide ones in a thread's `execArgv`, and names them in
 * its error. Those that the process was started with apply to the thread anyway, so they are left
 * out.
 */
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

export const spawnThread: Spawn = (context, address, events) => {
  // Node reports a lack of descriptors only through the event loop, which may be blocked.
  native().checkDescriptorsForThread();
  const { path, forkOptions, resourceLimits, unref } = context.settings;
  // The name tells the threads of different farms apart in a debugger.
  const name = path.split(/[\\/]/).at(-1);
  const options = {
    name,
    resourceLimits,
    stdout: true,
    stderr: true,
    ...forkOptions,
  } as WorkerOptions;
  const flags = workerFlags(forkOptions.execArgv);
  if (typeof options.env === 'object') options.env = workerEnv(options.env);
  const env = typeof options.env === 'object' ? options.env : process.env;
  const added = pnpFlags(path, { flags, env });
  // Without `execArgv`, Node passes on the parent's flags by itself, and refuses none of them.
  if (forkOptions.execArgv || flags.length !== process.execArgv.length || added.length > 0)
    options.execArgv = [...added, ...flags];
  const piped = (['stdout', 'stderr'] as const).filter((name) => options[name]);
  // With `stdout: true`, reading the thread's stream keeps the process alive even after `unref()`.
  // With false, reading it does not (`kIncrementsPortRef` in Node's lib/internal/worker.js). Node
  // then pipes the stream to the parent's own, which `unpipe` undoes below.
  const thread = construct(unref ? { ...options, stdout: false, stderr: false } : options);
  try {
    return connect(thread, piped, context, address, events);
  } catch (error) {
    void thread.on('error', () => {}).terminate();
    throw error;
  }
};

/** Gives a new thread its ports, and listens to it. */
function connect(
  thread: Worker,
  piped: StreamName[],
  { settings, supervisor, timers }: SpawnContext,
  address: WorkerAddress,
  events: WorkerEvents,
): WorkerHandle {
  const supervised = supervisor.superviseThread(address.worker);
  const wakeups = new MessageChannel();
  const payloads = new MessageChannel();
  const lifeline = new MessageChannel();
  const wakeupPort = wakeups.port1;
  const payloadPort = payloads.port1;
  const payloadReader = new PayloadReader(payloadPort);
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
  // A preloaded module prints before the thread has redirected its output, and so through Node's
  // streams.
  for (const name of piped) {
    const print = (chunk: Buffer): void => {
      supervised.writeOutput(Number(name === 'stderr'), chunk);
      events.onOutput();
    };
    thread[name].unpipe().on('data', print).resume();
  }
  if (settings.unref) for (const handle of [thread, wakeupPort]) handle.unref();

  let error: unknown;
  let exited = false;
  let wasTerminated = false;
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
    // Node gives a terminated thread the exit code 1.
    exit({ code: 1 });
  };

  function pollExit(): void {
    const { emitPendingEvents, ThreadStartupProbe } =
      require('./thread-startup-probe') as typeof import('./thread-startup-probe');
    const status = supervised.exitStatus();
    if (status) {
      emitPendingEvents(thread);
      // A thread records its exit code unless it is terminated or runs out of heap.
      if (status.code === undefined && !wasTerminated) {
        error ??= codedError('ERR_WORKER_OUT_OF_MEMORY', 'The thread reached its memory limit');
      }
      return exit({ code: status.code ?? 1 });
    }
    // A thread that has not called `registerThread` cannot report its own exit.
    if (supervised.isRegistered()) return;
    const { resourceLimits } = { ...settings, ...settings.forkOptions };
    probe ??= new ThreadStartupProbe(
      thread,
      lifeline.port1,
      Object.keys(resourceLimits ?? {}).length > 0,
    );
    const closed = probe.hasClosed();
    const startupError = probe.timeoutError();
    // The thread may have registered in the meantime, and will then report its exit itself.
    if (supervised.isRegistered() || !(closed || startupError)) return;
    emitPendingEvents(thread);
    error ??= startupError;
    terminate();
    abandon();
  }

  return {
    threadId: thread.threadId,
    wake: () => wakeupPort.postMessage(WakeReason.Frames),
    postPayload: (payload) => postPayload(payloadPort, payload),
    takePayload: (id) => payloadReader.take(id),
    disableBackpressure: () => supervised.disableBackpressure(),
    terminate,
    kill() {
      terminate();
      cancelAbandon ??= timers.deadline(UNSTOPPABLE_MS, abandon);
    },
    pollExit,
    suspendKeepAlive() {
      const { outputPort } =
        require('./thread-startup-probe') as typeof import('./thread-startup-probe');
      return suspendRefs(settings.unref ? [] : [thread, wakeupPort, outputPort(thread)]);
    },
  };
}
