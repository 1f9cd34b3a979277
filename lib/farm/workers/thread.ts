// A worker that is a thread of this process.

import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { ownFiles } from '../../builtin';
import { codedError, messageOf, propertyOf } from '../../errors';
import { Ring, type ThreadStart } from '../../worker/protocol';
import type { Ending, Spawn } from './child';
import { workerEnv, workerFlags } from './node-flags';
import type { Unborn } from './unborn';

const ENTRY = `${ownFiles}thread-entry.js`;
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

export const spawnThread: Spawn = ({ settings, supervisor, agenda }, place, events) => {
  const { forkOptions, resourceLimits, unref } = settings;
  const options = { resourceLimits, stdout: true, stderr: true, ...forkOptions } as WorkerOptions;
  const flags = workerFlags(forkOptions.execArgv);
  if (forkOptions.execArgv || flags.length !== process.execArgv.length) options.execArgv = flags;
  if (typeof options.env === 'object') options.env = workerEnv(options.env);
  const piped = (['stdout', 'stderr'] as const).filter((name) => options[name]);
  // Reading a stream that was asked for keeps the process alive. The default one does not.
  const thread = construct(unref ? { ...options, stdout: false, stderr: false } : options);
  const watch = supervisor.watchThread();

  const [bells, cargoes, pulses] = [
    new MessageChannel(),
    new MessageChannel(),
    new MessageChannel(),
  ];
  const [bell, cargo] = [bells.port1, cargoes.port1];
  const ports = { bell: bells.port2, cargo: cargoes.port2, pulse: pulses.port2 };
  const start: ThreadStart = { ...place, ...ports, ticket: watch.ticket(), piped };
  thread.postMessage(start, Object.values(ports));

  bell.on('message', (ring: Ring) => (ring === Ring.Output ? events.printed() : events.bell()));
  // What a preloaded module prints comes Node's way.
  for (const name of piped) {
    const print = (chunk: Buffer): void => {
      watch.write(Number(name === 'stderr'), chunk);
      events.printed();
    };
    thread[name].unpipe().on('data', print).resume();
  }
  if (unref) for (const handle of [thread, bell]) handle.unref();

  let error: unknown;
  let [exited, stopped] = [false, false];
  let cancelWait: (() => void) | undefined;
  let unborn: Unborn | undefined;
  const exit = (ending: Ending): void => {
    if (exited) return;
    exited = true;
    cancelWait?.();
    events.exit({ ...ending, error }, watch.finish());
    bell.close();
    cargo.close();
  };
  thread.on('error', (thrown) => (error = thrown)).on('exit', (code) => exit({ code }));

  const terminate = (): void => {
    stopped = true;
    watch.hurry();
    void thread.terminate();
  };
  const giveUp = (): void => {
    thread.unref();
    exit({ code: 1 });
  };

  function look(): void {
    const { hearNow, Unborn } = require('./unborn') as typeof import('./unborn');
    const found = watch.exit();
    if (found) {
      hearNow(thread);
      // Nothing else ends a thread without its `exit` event.
      if (found.code === undefined && !stopped) {
        error ??= codedError('ERR_WORKER_OUT_OF_MEMORY', 'The thread reached its memory limit');
      }
      return exit({ code: found.code ?? 1 });
    }
    if (watch.isSeated()) return;
    unborn ??= new Unborn(
      thread,
      pulses.port1,
      Object.keys(options.resourceLimits ?? {}).length > 0,
    );
    const closed = unborn.hasClosed();
    const overdue = unborn.overdue();
    if (watch.isSeated() || !(closed || overdue)) return;
    hearNow(thread);
    error ??= overdue;
    terminate();
    giveUp();
  }

  return {
    ring: () => bell.postMessage(Ring.Frames),
    carry: ({ values, transfer }) => cargo.postMessage(values, transfer),
    revoke: () => cargo.postMessage(null),
    takePortValues: () => (receiveMessageOnPort(cargo)?.message ?? []) as unknown[],
    hurry: () => watch.hurry(),
    terminate,
    kill() {
      terminate();
      cancelWait ??= agenda.deadline(UNSTOPPABLE_MS, giveUp);
    },
    look,
  };
};
