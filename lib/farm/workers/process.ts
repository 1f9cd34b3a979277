// A worker that is a child process.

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
import { native } from '../../native';
import { isDescriptor, type WorkerAddress, type ProcessInit } from '../../worker/protocol';
import type { Settings } from '../settings';
import type { ExitStatus, Spawn } from './worker-handle';
import { workerEnv, workerFlags } from './node-flags';

const { closeSync, fstatSync, openSync } = require('node:fs') as typeof import('node:fs');
const ENTRY = `${distPrefix}process-entry.js`;
const WAKEUP_BYTE = Buffer.alloc(1);
/** Windows has none. User code fakes `process.platform`. */
const HAS_ZOMBIES = distPrefix.startsWith('/');
const ignore = (): void => {};

type Stdio = Exclude<StdioOptions, string>;

function userStdio({ stdio, silent }: ForkOptions): Stdio {
  const chosen = stdio ?? (silent === false ? 'inherit' : 'pipe');
  const list = typeof chosen === 'string' ? [chosen, chosen, chosen] : [...chosen];
  while (list.length < 3) list.push('pipe');
  return list;
}

/** A worker prints to a pipe, and cannot see whether that ends on a terminal. */
function parentShowsColour(): boolean {
  if (process.argv.some((arg) => /^--no-colou?rs?$/.test(arg))) return false;
  if (process.argv.some((arg) => /^--colou?rs?(=(true|always))?$/.test(arg))) return true;
  try {
    // This spares most runs the loading of `tty`.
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
  /** Why it has no process id. Node says that only through the event loop, so this tries again. */
  spawnError(): unknown;
}

function launch(
  { forkOptions, firstWorkerId = 1 }: Settings,
  address: WorkerAddress,
  stdio: Stdio,
  supervised: SupervisedProcess,
): Launch {
  const env = workerEnv(forkOptions.env);
  env.JEST_WORKER_ID = String(address.worker + firstWorkerId);
  if (!forkOptions.env && parentShowsColour()) env.FORCE_COLOR ??= '1';
  // As `fork` does, so that Electron's executable acts as Node.
  if (process.versions.electron) env.ELECTRON_RUN_AS_NODE = '1';

  const opened: number[] = [];
  const open = (address: string): number =>
    isDescriptor(address) ? Number(address) : opened[opened.push(openSync(address, 'r+')) - 1]!;
  const inherit = (part: string): string =>
    isDescriptor(part) ? String(stdio.push(Number(part)) - 1) : part;
  try {
    const [lifeline, ...streams] = supervised.addresses();
    for (const [i, address] of streams.entries()) if (address) stdio[i + 1] = open(address);
    const parentWakeupFd = stdio.push('pipe') - 1;
    const init: ProcessInit = {
      ...address,
      parentWakeupFd,
      // Deno refuses to write to a descriptor that a socket reads.
      wakeupPipe:
        supervised.wakeupPipeAddress() ??
        String(process.versions.deno ? stdio.push('pipe') - 1 : parentWakeupFd),
      lifeline: inherit(lifeline!),
      segment: address.segment.split('|').map(inherit).join('|'),
      piped: (['stdout', 'stderr'] as const).filter((_, i) => streams[i]),
    };
    const command = forkOptions.execPath ?? process.execPath;
    const args = [...workerFlags(forkOptions.execArgv), ENTRY, JSON.stringify(init)];
    const options: SpawnOptions = { ...forkOptions, env, stdio, shell: false };
    const spawnError = (): unknown =>
      spawnSync(command, ['--version'], { ...options, stdio: 'pipe', timeout: 1000 }).error ??
      new Error('the system refused another process');
    return { child: spawn(command, args, options), init, spawnError };
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

/**
 * How the child has ended, if it has. Node reaps children only from the event loop, so a parent that
 * stays blocked would gather zombies. If Node can be told, the child is reaped here.
 */
function pollExit(child: ChildProcess, exit: (status: ExitStatus) => void): void {
  const { _handle: handle } = child as {
    _handle?: { onexit?(code: number, signal: string): void };
  };
  const canReap = typeof handle?.onexit === 'function' && HAS_ZOMBIES;
  const status = native().exitStatusOf(child.pid!, canReap);
  if (!status) return;
  const signal = Object.entries(constants.signals).find(([, it]) => it === status.signal)?.[0];
  // With neither, Node has reaped it itself, and is about to say so.
  if (canReap && (status.code ?? status.signal) !== undefined)
    handle.onexit!(status.code ?? 0, signal ?? '');
  exit({ code: status.code, signal });
}

export const spawnProcess: Spawn = ({ settings, supervisor }, address, events) => {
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
  // What else a worker sends is not ours. Without a listener, Node would keep it all.
  child.on('message', ignore);
  if (settings.unref) for (const handle of [child, child.channel, ...sockets]) handle?.unref();

  return {
    wake: isDescriptor(init.wakeupPipe)
      ? () => void wakeupSocket?.write(WAKEUP_BYTE)
      : () => supervised.wake(),
    postPayload: ignore,
    revokePayload: ignore,
    takePortValues: () => [],
    disableBackpressure: () => supervised.disableBackpressure(),
    terminate: () => void (pid && child.kill('SIGTERM')),
    kill: () => void (pid && child.kill('SIGKILL')),
    pollExit: () => (pid === undefined ? exit({ error: spawnError() }) : pollExit(child, exit)),
  };
};
