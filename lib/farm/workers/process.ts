// A worker that is a child process.

import { spawn, type ForkOptions, type StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import type { ProcessStart, StreamName } from '../../worker/protocol';
import type { Ending, Spawn } from './child';
import { workerEnv, workerFlags } from './node-flags';

const { fstatSync } = require('node:fs') as typeof import('node:fs');
const ENTRY = require.resolve('../../process-entry');
const RING = Buffer.alloc(1);
const ignore = (): void => {};

function userStdio({ stdio, silent }: ForkOptions): Exclude<StdioOptions, string> {
  const chosen = stdio ?? (silent === false ? 'inherit' : 'pipe');
  const list = typeof chosen === 'string' ? [chosen, chosen, chosen] : [...chosen];
  while (list.length < 3) list.push('pipe');
  return list;
}

/** A worker prints to a pipe, and cannot see whether that ends on a terminal. */
function showsColour(): boolean {
  if (process.argv.some((arg) => /^--no-colou?rs?$/.test(arg))) return false;
  if (process.argv.some((arg) => /^--colou?rs?(=(true|always))?$/.test(arg))) return true;
  if (!fstatSync(1).isCharacterDevice()) return false;
  const { isatty, WriteStream } = require('node:tty') as typeof import('node:tty');
  return isatty(1) && WriteStream.prototype.hasColors();
}

export const spawnProcess: Spawn = ({ forkOptions, firstId = 1 }, place, events) => {
  const stdio = userStdio(forkOptions);
  const start: ProcessStart = {
    ...place,
    bell: stdio.push('overlapped') - 1,
    lifeline: stdio.push('pipe') - 1,
    piped: (['stdout', 'stderr'] as const).filter((_, i) => (stdio[i + 1] ?? 'pipe') === 'pipe'),
  };
  if (process.platform !== 'win32') start.address = String(stdio.push(Number(place.address)) - 1);

  const env = workerEnv(forkOptions.env);
  env.JEST_WORKER_ID = String(place.worker + firstId);
  if (!forkOptions.env && showsColour()) env.FORCE_COLOR ??= '1';

  const args = [...workerFlags(forkOptions.execArgv), ENTRY, JSON.stringify(start)];
  const options = { ...forkOptions, env, stdio, shell: false };
  // As `fork` does, so that Electron's executable acts as Node.
  if (process.versions.electron) env.ELECTRON_RUN_AS_NODE = '1';
  const child = spawn(forkOptions.execPath ?? process.execPath, args, options);

  // A spawn that ran out of descriptors has no streams at all.
  const sockets = (child.stdio ?? []) as unknown as (Socket | null | undefined)[];
  for (const socket of sockets) socket?.on('error', ignore);
  const bell = sockets[start.bell]?.on('data', events.bell);

  // The exit itself counts as one, so that `close` comes after it.
  let open = 1;
  const closeOne = (): void => {
    if (--open === 0) events.close();
  };
  const resumeOutput = (): void => [child.stdout, child.stderr].forEach((it) => it?.resume());
  for (const name of ['stdout', 'stderr'] satisfies StreamName[]) {
    if (!child[name]) continue;
    open++;
    const stream = child[name].on('close', closeOne);
    stream.on(
      'data',
      (chunk: Buffer) => events.output(name, chunk, resumeOutput) || stream.pause(),
    );
  }

  let exited = false;
  const exit = (ending: Ending): void => {
    if (exited) return;
    exited = true;
    for (const socket of sockets) {
      if (socket !== child.stdout && socket !== child.stderr) socket?.destroy();
    }
    events.exit(ending);
    closeOne();
  };
  const { pid } = child;
  child.on('exit', (code, signal) =>
    exit({ pid, code: code ?? undefined, signal: signal ?? undefined }),
  );
  child.on('error', (error) => pid === undefined && exit({ error }));
  // What else a worker sends is not ours. Without a listener, Node would keep it all.
  child.on('message', ignore);

  return {
    pid,
    ring: () => void bell?.write(RING),
    carry: ignore,
    revoke: ignore,
    takeCarried: () => [],
    resumeOutput,
    terminate: () => void (pid && child.kill('SIGTERM')),
    kill: () => void (pid && child.kill('SIGKILL')),
    abandon: () => sockets.forEach((socket) => socket?.destroy()),
  };
};
