#!/usr/bin/env node
// The `soft-assert-workers` command, which lists or ends the user's kept workers. The exit code is
// 2 for bad arguments, and 1 if the list cannot be used.

import type { KeptWorkers, Note } from '../../../binding';
import { messageOf } from '../../errors';
import { FOLDER_VARIABLE } from './options';
import { openKeptWorkers } from './settings';

const USAGE = `Usage: soft-assert-workers [stop]

Lists the workers that farms with keepWarm have left for the next run, and says
why the last one was passed over or not kept.

  stop        end them all
  -h, --help  print this`;

function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** A path may hold control characters, which a terminal would obey. */
const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));

function table(rows: string[][]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]!.length));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(width(column)))
      .join('  ')
      .trimEnd(),
  );
}

function noteLines(title: string, note: Note | null): string[] {
  if (!note) return [];
  const when = duration(Date.now() - note.time);
  return ['', `${title}, ${when} ago: a worker of ${note.module}`, `  Reason: ${note.reason}`];
}

function listing(workers: KeptWorkers): string[] {
  const rows = workers
    .list()
    .map(({ pid, memory, startedAt, runs, expiresAt, module }) => [
      String(pid),
      `${Math.round(memory / 2 ** 20)} MiB`,
      duration(Date.now() - startedAt),
      String(runs),
      duration(expiresAt - Date.now()),
      module,
    ]);
  const head = ['PID', 'MEMORY', 'AGE', 'RUNS', 'LEAVES IN', 'MODULE'];
  return [
    ...(rows.length > 0 ? table([head, ...rows]) : ['No workers are kept.']),
    ...noteLines('Last passed over', workers.lastPassedOver()),
    ...noteLines('Last not kept', workers.lastNotKept()),
  ];
}

function main(args: string[]): number {
  if (args.includes('-h') || args.includes('--help')) {
    console.log(USAGE);
    return 0;
  }
  const unknown = args.find((arg, index) => index > 0 || arg !== 'stop');
  if (unknown !== undefined) {
    console.error(`soft-assert-workers: Unknown argument '${printable(unknown)}'. See --help.`);
    return 2;
  }
  let workers: KeptWorkers;
  try {
    workers = openKeptWorkers();
  } catch (error) {
    const advice = `Set ${FOLDER_VARIABLE} to a folder that only you can use.`;
    console.error(`soft-assert-workers: No worker can be kept. ${messageOf(error)}. ${advice}`);
    return 1;
  }
  if (args.length === 0) {
    console.log(listing(workers).map(printable).join('\n'));
  } else {
    const count = workers.endAll();
    console.log(`Stopped ${count} ${count === 1 ? 'worker' : 'workers'}.`);
  }
  return 0;
}

process.exitCode = main(process.argv.slice(2));
