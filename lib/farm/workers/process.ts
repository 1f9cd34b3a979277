// The parent's side of a worker process. lib/worker/process.ts is the other side.

import {
  type ChildProcess,
  type ForkOptions,
  spawn,
  spawnSync,
  type SpawnOptions,
  type StdioOptions,
} from 'node:child_process';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import type { SupervisedProcess } from '../../../binding';
import { distPrefix } from '../../builtin';
import { isDescriptor, type WorkerAddress, type ProcessInit } from '../../worker/protocol';
import type { Settings } from '../settings';
import type { ExitStatus, Spawn } from './worker-handle';
import { workerEnv, workerFlags } from './node-flags';
import { pnpFlags, preloadLifeline } from './preloads';
import { withRealPlatform } from './real-platform';

const { closeSync, fstatSync, openSync } = require('node:fs') as typeof import('node:fs');
const ENTRY = `${distPrefix}process-entry.js`;
const WAKEUP_BYTE = Buffer.alloc(1);
const ignore = (): void => {};

type Stdio = Exclude<StdioOptions, string>;

/**
 * Returns the `stdio` that `forkOptions` asks for, as a list with stdin, stdout and stderr at
 * least.
 */
function userStdio({ stdio, silent }: ForkOptions): Stdio {
  const chosen = stdio ?? (silent === false ? 'inherit' : 'pipe');
  const list = typeof chosen === 'string' ? [chosen, chosen, chosen] : [...chosen];
  while (list.length < 3) list.push('pipe');
  return list;
}

/**
 * A worker prints to a pipe, so it must be told whether its output will end up on a colour
 * terminal.
 */
function parentShowsColour(): boolean {
  if (process.argv.some((arg) => /^--no-colou?rs?$/.test(arg))) return false;
  if (process.argv.some((arg) => /^--colou?rs?(=(true|always))?$/.test(arg))) return true;
  try {
    // This cheap check saves most runs from loading `tty`.
    if (!fstatSync(1).isCharacterDevice()) return false;
  } catch {
    return false; // There is no stdout.
  }
  const { isatty, WriteStream } = require('node:tty') as typeof import('node:tty');
  return isatty(1) && WriteStream.prototype.hasColors();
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
  { path, forkOptions, firstWorkerId = 1 }: Settings,
  address: WorkerAddress,
  stdio: Stdio,
  supervised: SupervisedProcess,
): Launch {
  const env = workerEnv(forkOptions.env);
  env.JEST_WORKER_ID = String(address.worker + firstWorkerId);
  if (!forkOptions.env && parentShowsColour()) env.FORCE_COLOR ??= '1';
  // Electron's `fork` sets this variable, without which its executable would not act as Node.
  if (process.versions.electron) env.ELECTRON_RUN_AS_NODE = '1';
  const flags = workerFlags(forkOptions.execArgv);
  flags.unshift(...pnpFlags(path, { flags, env }));
  const preload = preloadLifeline({ flags, env });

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
    const parentWakeupFd = stdio.push('pipe') - 1;
    const init: ProcessInit = {
      ...address,
      parentWakeupFd,
      // Deno refuses `writeSync` on a descriptor that a socket is reading, so it needs a second
      // pipe.
      wakeupPipe:
        supervised.wakeupPipeAddress() ??
        String(process.versions.deno ? stdio.push('pipe') - 1 : parentWakeupFd),
      lifeline: inherit(lifeline!),
      preload,
      segment: address.segment.split('|').map(inherit).join('|'),
      piped: (['stdout', 'stderr'] as const).filter((_, i) => streams[i]),
    };
    const command = forkOptions.execPath ?? process.execPath;
    const args = [...flags, ENTRY, JSON.stringify(init)];
    const options: SpawnOptions = { ...forkOptions, env, stdio, shell: false };
    const spawnError = (): unknown =>
      spawnSync(command, ['--version'], { ...options, stdio: 'pipe', timeout: 1000 }).error ??
      new Error('the system refused another process');
    return { child: withRealPlatform(() => spawn(command, args, options)), init, spawnError };
  } finally {
    for (const fd of opened) closeSync(fd);
  }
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
  const signal = Object.entries(constants.signals).find(([, it]) => it === status.signal)?.[0];
  const { _handle: handle } = child as {
    _handle?: { onexit?(code: number, signal: string): void };
  };
  if (typeof handle?.onexit === 'function' && supervised.reap())
    handle.onexit(status.code ?? 0, signal ?? '');
  return { code: status.code, signal };
}

export const spawnProcess: Spawn = ({ settings, supervisor, dispatcher }, address, events) => {
  const stdio = userStdio(settings.forkOptions);
  const isPiped = (fd: number): boolean =>
    stdio[fd] === 'overlapped' || (stdio[fd] ?? 'pipe') === 'pipe';
  const supervised = supervisor.superviseProcess(address.worker, isPiped(1), isPiped(2));
  let launched: Launch;
  try {
    launched = launch(settings, address, stdio, supervised);
  } catch (error) {
    supervised.finish();
    throw error;
  }
  const { child, init, spawnError } = launched;
  const { pid } = child;
  if (pid !== undefined) supervised.spawned(pid);

  // A spawn that ran out of descriptors has no streams at all.
  const sockets = (child.stdio ?? []) as unknown as (Socket | null | undefined)[];
  for (const socket of sockets) socket?.on('error', ignore);
  sockets[init.parentWakeupFd]?.on('data', events.onFrames);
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
  if (settings.unref) for (const handle of [child, child.channel, ...sockets]) handle?.unref();

  // Node signals a child until it has emitted its `exit` event. It may have reaped the child before
  // that, and the id may then be another process's.
  const signal = (name: NodeJS.Signals): void => {
    if (pid !== undefined && !supervised.exitStatus()) child.kill(name);
  };

  return {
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
  };
};
