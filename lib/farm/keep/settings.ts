// Decides whether a farm's workers can be kept, and adjusts its settings if so.

import { delimiter, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Destination, type KeptWorkers } from '../../../binding';
import { defineMethod, encodeCall, releaseMessage } from '../../codec/messages';
import { codedError } from '../../errors';
import { native } from '../../native';
import { warnOnce } from '../../warn-once';
import { splitNodeOptions } from '../node-options';
import type { Settings } from '../settings';
import {
  type Command,
  commandFor,
  isPipe,
  type Stdio,
  userStdio,
} from '../workers/process-command';
import { changingVariables, workingFolder } from './identity';
import {
  FILES_VARIABLE,
  FOLDER_VARIABLE,
  KEEP_WARM_RULES,
  KEEP_WARM_VARIABLE,
  pathOf,
} from './options';

/** These flags and variables have a process do something at its start or exit for this run alone. */
const PER_RUN_FLAG =
  /^"?--(inspect(-brk|-wait)?|(cpu-|heap-)?prof|trace-event(s-enabled|-categories)|(experimental-)?permission)"?(=|$)/;
const PER_RUN_VARIABLES = ['NODE_V8_COVERAGE', 'NYC_CONFIG', 'VSCODE_INSPECTOR_OPTIONS'];
/** Matches a flag whose file a worker reads without loading it as a module of its main thread. */
const FLAG_WITH_FILE = /^--(env.file[\w-]*|(experimental.)?loader|[\w-]*config.file)(=|$)/;
/** Jest's own worker module caches what it has read, and has no `teardown` that would forget it. */
const JEST_WORKER_MODULE = /[\\/]jest-runner[\\/]build[\\/]testWorker\.js$/;

/** Throws if the folder is not private, or cannot be made. */
export function openKeptWorkers(): KeptWorkers {
  return new (native().KeptWorkers)(process.env[FOLDER_VARIABLE] || undefined);
}

/** Returns `given` itself if its workers cannot be kept. */
export function withKeeping(given: Settings): Settings {
  if (given.keepWarm && given.enableWorkerThreads) {
    const message =
      'keepWarm cannot be used with enableWorkerThreads: a thread ends with its process';
    throw codedError('ERR_INVALID_OPTION', message, undefined, TypeError);
  }
  const ms = given.keepWarm ?? msOfVariable();
  if (!ms || given.WorkerPool) return given;
  try {
    const workers = openKeptWorkers();
    const settings = given.enableWorkerThreads ? asProcesses(given) : given;
    const command = commandFor(settings, 0);
    const obstacle = threadsOnlyOption(given) ?? obstacleOf(settings, command);
    if (obstacle) {
      workers.noteNotKept(given.path, obstacle);
      return given;
    }
    const [, stdout, stderr] = userStdio(settings.forkOptions);
    const files = filesOf(settings, command);
    const config = {
      ms,
      folder: workers.folder(),
      files,
      variables: changingVariables(command.env),
    };
    const destinations = [destinationOf(stdout, 1)!, destinationOf(stderr, 2)!] as const;
    return { ...settings, keeping: { config, workers, destinations: [...destinations] } };
  } catch {
    // Keeping is only a gain in speed. `soft-assert-workers` says what is wrong with the folder.
    return given;
  }
}

function msOfVariable(): number {
  const text = process.env[KEEP_WARM_VARIABLE] ?? '';
  const [allowed, isValid] = KEEP_WARM_RULES.keepWarm;
  if (isValid(Number(text))) return Number(text);
  warnOnce(
    `${KEEP_WARM_VARIABLE} has no effect: it must be ${allowed}, such as 600000, got '${text}'`,
  );
  return 0;
}

/** The options for processes are left out, because they had no effect on the threads. */
function asProcesses(settings: Settings): Settings {
  const { env, execArgv, serialization } = settings.forkOptions;
  return { ...settings, enableWorkerThreads: false, forkOptions: { env, execArgv, serialization } };
}

function threadsOnlyOption(settings: Settings): string | undefined {
  if (!settings.enableWorkerThreads) return undefined;
  const { argv, env, resourceLimits, stderr, stdin, stdout, transferList, workerData } =
    settings.forkOptions;
  const hasLimit = (limits = {}): boolean => Object.values(limits).some((it) => it !== undefined);
  const isUsed = {
    'forkOptions.argv': Boolean(argv?.length),
    'forkOptions.env': typeof env === 'symbol',
    'forkOptions.resourceLimits': hasLimit(resourceLimits),
    'forkOptions.stderr': stderr === false,
    'forkOptions.stdin': stdin,
    'forkOptions.stdout': stdout === false,
    'forkOptions.transferList': Boolean(transferList?.length),
    'forkOptions.workerData': workerData !== undefined,
    resourceLimits: hasLimit(settings.resourceLimits),
    setupArgs: needsThreads(settings.setupArgs),
  };
  const [name] = Object.entries(isUsed).find(([, it]) => it) ?? [];
  return name && `its ${name} needs threads`;
}

/** Whether a value holds shared memory, or something else that only `postMessage` can carry. */
function needsThreads(values: unknown[]): boolean {
  const options = { json: false, threads: true, viaSegment: false };
  const message = encodeCall(options, defineMethod('setup'), values);
  const { portPayload } = message;
  releaseMessage(message);
  return Boolean(portPayload);
}

function flagsOf({ flags, env }: Command): string[] {
  return [...splitNodeOptions(env.NODE_OPTIONS), ...flags];
}

/** Returns why the farm's workers cannot be kept, or undefined if they can. */
function obstacleOf(settings: Settings, command: Command): string | undefined {
  const { forkOptions, idleMemoryLimit, path } = settings;
  if (process.versions.bun ?? process.versions.deno) return 'only Node can keep workers';
  if ('permission' in process && process.permission) return "Node's permission model is on";
  if (JEST_WORKER_MODULE.test(path))
    return "Jest needs runner: '@x/soft-assert/jest-runner' for that";
  if (settings.inspect) return 'SOFT_ASSERT_INSPECT is set';
  if (idleMemoryLimit === 0) return 'its idleMemoryLimit is 0';
  const option = (['gid', 'signal', 'timeout', 'uid'] as const).find((it) => it in forkOptions);
  if (option) return `it has forkOptions.${option}`;
  const [stdin, stdout, stderr, ...more] = userStdio(forkOptions);
  const destinations = [stdin, stdout, stderr].map(destinationOf);
  if (more.length > 0 || destinations.includes(undefined))
    return "its forkOptions.stdio has more than 'pipe', 'inherit' or 'ignore' for three streams";
  const perRun =
    flagsOf(command).find((flag) => PER_RUN_FLAG.test(flag)) ??
    PER_RUN_VARIABLES.find((name) => command.env[name] || process.env[name]);
  return perRun && `it runs with ${perRun}`;
}

/** Returns undefined for an entry of `stdio` that only this run's own child could be given. */
function destinationOf(entry: Stdio[number], fd: number): Destination | undefined {
  if (isPipe(entry)) return Destination.Farm;
  if (entry === 'ignore') return Destination.Nowhere;
  const given: unknown = typeof entry === 'object' ? Reflect.get(entry!, 'fd') : entry;
  return given === 'inherit' || given === fd ? Destination.Parent : undefined;
}

function filesOf({ forkOptions, keepWarmFiles = [] }: Settings, command: Command): string[] {
  const ofVariable = (process.env[FILES_VARIABLE] ?? '').split(delimiter).filter(Boolean);
  const [, isValid] = KEEP_WARM_RULES.keepWarmFiles;
  if (!isValid(ofVariable)) {
    warnOnce(`No worker is kept: ${FILES_VARIABLE} must list files or folders, without globs`);
    throw new TypeError(FILES_VARIABLE);
  }
  const flags = flagsOf(command).map((flag) => flag.replaceAll('"', ''));
  const ofFlags = flags.flatMap((flag, index) => {
    const [name] = FLAG_WITH_FILE.exec(flag) ?? [];
    const file = name && (name.endsWith('=') ? flag.slice(name.length) : flags[index + 1]);
    if (!file) return [];
    return file.startsWith('file:')
      ? fileURLToPath(file)
      : resolve(workingFolder(forkOptions), file);
  });
  return [...[...keepWarmFiles, ...ofVariable].map((file) => resolve(pathOf(file))), ...ofFlags];
}
