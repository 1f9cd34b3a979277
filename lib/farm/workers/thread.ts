// A worker that is a thread of this process.

import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { messageOf, propertyOf } from '../../errors';
import { deadline } from '../../timers';
import { PRINT_AHEAD, printCost, type Printed, type ThreadStart } from '../../worker/protocol';
import type { Ending, Spawn } from './child';
import { workerEnv, workerFlags } from './node-flags';

const ENTRY = require.resolve('../../thread-entry');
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

export const spawnThread: Spawn = ({ forkOptions, resourceLimits }, place, events) => {
  const options = { resourceLimits, stdout: true, stderr: true, ...forkOptions } as WorkerOptions;
  const flags = workerFlags(forkOptions.execArgv);
  if (forkOptions.execArgv || flags.length !== process.execArgv.length) options.execArgv = flags;
  if (typeof options.env === 'object') options.env = workerEnv(options.env);
  const thread = construct(options);

  const bells = new MessageChannel();
  const cargoes = new MessageChannel();
  const [bell, cargo] = [bells.port1, cargoes.port1];
  const piped = (['stdout', 'stderr'] as const).filter((name) => options[name]);
  const unread = new Int32Array(new SharedArrayBuffer(4));
  const start: ThreadStart = { ...place, bell: bells.port2, cargo: cargoes.port2, unread, piped };
  thread.postMessage(start, [start.bell, start.cargo]);

  let owed = 0;
  const resumeOutput = (): void => {
    const before = Atomics.sub(unread, 0, owed);
    if (before > PRINT_AHEAD && before - owed <= PRINT_AHEAD) Atomics.notify(unread, 0);
    owed = 0;
  };
  const print = ([name, data]: Printed): void => {
    owed += printCost(data);
    if (events.output(name, Buffer.from(data), resumeOutput)) resumeOutput();
  };
  bell.on('message', (message: Printed | null) => (message ? print(message) : events.bell()));
  // What a preloaded module prints comes Node's way.
  for (const name of piped) {
    thread[name].on('data', (chunk: Buffer) => events.output(name, chunk, resumeOutput));
  }

  let error: unknown;
  let exited = false;
  let cancelWait: (() => void) | undefined;
  const exit = (ending: Ending): void => {
    if (exited) return;
    exited = true;
    cancelWait?.();
    for (let left; (left = receiveMessageOnPort(bell));) {
      if (left.message) print(left.message as Printed);
    }
    events.exit({ ...ending, error });
    bell.close();
    cargo.close();
    events.close();
  };
  thread.on('error', (thrown) => (error = thrown)).on('exit', (code) => exit({ code }));

  return {
    ring: () => bell.postMessage(null),
    carry: ({ values, transfer }) => cargo.postMessage(values, transfer),
    revoke: () => cargo.postMessage(null),
    takeCarried: () => (receiveMessageOnPort(cargo)?.message ?? []) as unknown[],
    resumeOutput,
    terminate: () => void thread.terminate(),
    kill() {
      void thread.terminate();
      cancelWait ??= deadline(UNSTOPPABLE_MS, () => {
        thread.unref();
        exit({ code: 1 });
      });
    },
    abandon() {},
  };
};
