// The parent's side of a worker process. lib/worker/process.ts is the other side.

import { type ChildProcess, spawn, spawnSync, type SpawnOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import type { SupervisedProcess } from '../../../binding';
import { distPrefix } from '../../builtin';
import { suspendRefs } from '../../other-work';
import { isDescriptor, type WorkerAddress, type ProcessInit } from '../../worker/protocol';
import type { Settings } from '../settings';
import type { ExitStatus, Spawn, SpawnContext, WorkerEvents, WorkerHandle } from './worker-handle';
import { type Command, commandFor, isPipe, type Stdio, userStdio } from './process-command';
import { withRealPlatform } from './real-platform';

const { closeSync, openSync } = require('node:fs') as typeof import('node:fs');
const ENTRY = `${distPrefix}process-entry.js`;
const WAKEUP_BYTE = Buffer.alloc(1);
const ignore = (): void => {};

/** All that is needed to spawn a worker. */
export interface SpawnPlan {
  command: Command;
  stdio: Stdio;
  supervised: SupervisedProcess;
}

export interface ProcessHandle extends WorkerHandle {
  /** Leaves a worker that has been kept to itself, and calls `onExit` as if it had exited. */
  release(): void;
}

interface Launch {
  child: ChildProcess;
  init: ProcessInit;
  /**
   * Returns why the spawn failed. Node reports that only through the event loop, so for a blocked
   * parent this provokes the same error again, synchronously.
   */
  spawnError(): unknown;
}

function launch(
  { forkOptions, keeping, path }: Settings,
  address: WorkerAddress,
  { command: { execPath, flags, env, preload }, stdio, supervised }: SpawnPlan,
): Launch {
  const opened: number[] = [];
  /**
   * Returns a descriptor for one of the supervisor's pipes. On Windows, `pipe` is a name, which
   * must be opened.
   */
  const open = (pipe: string): number => {
    if (isDescriptor(pipe)) return Number(pipe);
    const fd = openSync(pipe, 'r+');
    opened.push(fd);
    return fd;
  };
  /**
   * Has the child inherit a descriptor, and returns its number there. A name, as on Windows, is
   * returned unchanged.
   */
  const inherit = (resource: string): string =>
    isDescriptor(resource) ? String(stdio.push(Number(resource)) - 1) : resource;
  try {
    // The lifeline is the pipe that closes when either process dies. `streams` holds the pipes for
    // stdout and stderr, where the supervisor reads those.
    const [lifeline, ...streams] = supervised.addresses();
    for (const [i, pipe] of streams.entries()) if (pipe) stdio[i + 1] = open(pipe);
    const parentWakeupPipe = String(stdio.push('pipe') - 1);
    const init: ProcessInit = {
      ...address,
      parentWakeupPipe,
      // Deno refuses `writeSync` on a descriptor that a socket is reading, so it needs a second
      // pipe.
      wakeupPipe:
        supervised.wakeupPipeAddress() ??
        (process.versions.deno ? String(stdio.push('pipe') - 1) : parentWakeupPipe),
      lifeline: inherit(lifeline!),
      preload,
      isKeepable: keeping && true,
      segment: address.segment.split('|').map(inherit).join('|'),
      piped: (['stdout', 'stderr'] as const).filter((_, i) => streams[i]),
    };
    // The worker ignores the module's path here, which is for those who list processes.
    const args = [...flags, ENTRY, path, JSON.stringify(init)];
    const options: SpawnOptions = { ...forkOptions, env, stdio, shell: false };
    // A worker that may be kept must belong to no terminal, and on Windows to no job that ends with
    // this process.
    if (keeping) Object.assign(options, { detached: true, windowsHide: true });
    const spawnError = (): unknown =>
      spawnSync(execPath, ['--version'], { ...options, stdio: 'pipe', timeout: 1000 }).error ??
      new Error('the system refused another process');
    return { child: withRealPlatform(() => spawn(execPath, args, options)), init, spawnError };
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

export function signalName(signal: number | undefined): string | undefined {
  return Object.entries(constants.signals).find(([, it]) => it === signal)?.[0];
}

/**
 * Returns how the child ended, or undefined if it is still running. Node reaps children only from
 * the event loop, so a parent that stays blocked would collect zombies. The child is therefore
 * reaped here, provided that Node can be told so through the private `_handle.onexit`
 * (lib/internal/child_process.js in Node 20 to 26).
 *
 * @param announcedCode Returns the exit code that the worker itself has recorded.
 */
function exitStatusOf(
  child: ChildProcess,
  supervised: SupervisedProcess,
  announcedCode: () => number | null,
): ExitStatus | undefined {
  const status = supervised.exitStatus();
  if (!status) return undefined;
  if ((status.code ?? status.signal) === undefined) {
    // libuv reaps all dead children before it reports the first, so a listener for another child's
    // exit may have made this call. A worker that has announced no code was killed by a signal.
    const code = announcedCode();
    return code === null ? { signal: 'unknown' } : { code };
  }
  const signal = signalName(status.signal);
  const { _handle: handle } = child as {
    _handle?: { onexit?(code: number, signal: string): void };
  };
  if (typeof handle?.onexit === 'function' && supervised.reap())
    handle.onexit(status.code ?? 0, signal ?? '');
  return { code: status.code, signal };
}

export const spawnProcess: Spawn = (context, address, events) => {
  const { settings, supervisor } = context;
  const command = commandFor(settings, address.worker);
  const stdio = userStdio(settings.forkOptions);
  const supervised = supervisor.superviseProcess(
    address.worker,
    isPipe(stdio[1]),
    isPipe(stdio[2]),
  );
  return spawnChild(context, address, events, { command, stdio, supervised });
};

export function spawnChild(
  { settings, dispatcher }: SpawnContext,
  address: WorkerAddress,
  events: WorkerEvents,
  plan: SpawnPlan,
): ProcessHandle {
  const { supervised } = plan;
  let launched: Launch;
  try {
    launched = launch(settings, address, plan);
  } catch (error) {
    supervised.finish();
    throw error;
  }
  const { child, init, spawnError } = launched;
  const { pid } = child;
  if (pid !== undefined) supervised.started(pid);

  // A spawn that ran out of descriptors has no streams at all.
  const sockets = (child.stdio ?? []) as unknown as (Socket | null | undefined)[];
  for (const socket of sockets) socket?.on('error', ignore);
  sockets[Number(init.parentWakeupPipe)]?.on('data', events.onFrames);
  const wakeupSocket = sockets[Number(init.wakeupPipe)];

  let exited = false;
  const exit = (status: ExitStatus): void => {
    if (exited) return;
    exited = true;
    for (const socket of sockets) socket?.destroy();
    events.onExit({ pid, ...status }, supervised.finish());
  };
  child.on('exit', (code, signal) =>
    exit({ code: code ?? undefined, signal: signal ?? undefined }),
  );
  child.on('error', (error) => pid === undefined && exit({ error }));
  // If there is an IPC channel, Node queues its messages for as long as they have no listener.
  child.on('message', ignore);
  const handles = [child, child.channel, ...sockets];
  if (settings.unref) for (const handle of handles) handle?.unref();

  // Node signals a child until it has emitted its `exit` event. It may have reaped the child before
  // that, and the id may then be another process's.
  const signal = (name: NodeJS.Signals): void => {
    if (pid !== undefined && !supervised.exitStatus()) child.kill(name);
  };

  return {
    pid,
    // On Windows the pipe has a name, and the addon writes to it, because Node's write would need
    // the event loop, which may be blocked.
    wake: isDescriptor(init.wakeupPipe)
      ? () => void wakeupSocket?.write(WAKEUP_BYTE)
      : () => supervised.wake(),
    postPayload: ignore,
    takePayload: () => undefined,
    disableBackpressure: () => supervised.disableBackpressure(),
    terminate: () => signal('SIGTERM'),
    kill: () => signal('SIGKILL'),
    pollExit() {
      const status =
        pid === undefined
          ? { error: spawnError() }
          : exitStatusOf(child, supervised, () => dispatcher.announcedExitCode(address.worker));
      if (status) exit(status);
    },
    suspendKeepAlive: () => suspendRefs(settings.unref ? [] : handles),
    release() {
      child.unref();
      exit({ code: 0 });
    },
  };
}
