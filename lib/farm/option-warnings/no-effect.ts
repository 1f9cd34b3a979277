// Warns of a valid option that has no effect, because of the kind of worker or a Node flag. Tools
// pass the same options to both kinds, so only a value that would have changed something counts.

import { resolve } from 'node:path';
import type { WorkerPoolOptions } from '../types';
import { heapFlags, nodeOptionsAtStart, OVERRIDING_FLAGS } from './heap-flags';
import { warnOnce } from '../../warn-once';

type Limit = keyof typeof OVERRIDING_FLAGS;

const isSet = (value: unknown): boolean => value !== undefined && value !== null;

export function warnOfNoEffect(options: WorkerPoolOptions): void {
  if (options.enableWorkerThreads) {
    warnOfProcessOptions(options);
    warnOfThreadLimits(options);
  } else {
    warnOfThreadOptions(options);
    warnOfProcessLimits(options);
  }
}

/** Each key of `asksForSomething` is the name of one of the `forkOptions`. */
function warnOfEach(asksForSomething: Record<string, boolean>, reason: string): void {
  for (const [name, asks] of Object.entries(asksForSomething)) {
    if (asks) warnOnce(`forkOptions.${name} has no effect: ${reason}`);
  }
}

function warnOfProcessOptions({ forkOptions }: WorkerPoolOptions): void {
  const { cwd, execPath, gid, signal, silent, stdio, stdout, timeout, uid } = forkOptions;
  warnOfEach(
    {
      cwd: typeof cwd === 'string' ? resolve(cwd) !== process.cwd() : isSet(cwd),
      execPath: isSet(execPath) && execPath !== process.execPath,
      gid: isSet(gid) && gid !== process.getgid?.(),
      signal: isSet(signal),
      timeout: Boolean(timeout),
      uid: isSet(uid) && uid !== process.getuid?.(),
    },
    'it is for processes, and enableWorkerThreads is set',
  );
  if (stdout === false) return;
  const outputs: unknown[] = Array.isArray(stdio) ? stdio.slice(1, 3) : [stdio];
  const inheritsOutput = outputs.some((it) => it === 'inherit' || it === 1 || it === 2);
  warnOfEach(
    { silent: silent === false, stdio: inheritsOutput },
    "it is for processes. For threads to print to the parent's output, set forkOptions.stdout " +
      'and forkOptions.stderr to false',
  );
}

function warnOfThreadOptions({ forkOptions }: WorkerPoolOptions): void {
  const { argv, env, silent, stderr, stdio, stdout, workerData } = forkOptions;
  if (typeof env === 'symbol') {
    warnOnce('forkOptions.env is SHARE_ENV, which is for threads. Processes get no variables');
  }
  warnOfEach(
    { argv: Boolean(argv?.length), workerData: isSet(workerData) },
    'it is for threads. Set enableWorkerThreads, or pass the value in setupArgs',
  );
  if (isSet(stdio) || isSet(silent)) return;
  warnOfEach(
    { stdout: stdout === false, stderr: stderr === false },
    "it is for threads. For processes to print to the parent's output, set forkOptions.stdio " +
      "to 'inherit'",
  );
}

/** Returns the limits that are set. Those in `forkOptions` replace the farm's, and are not merged. */
function limitsOf({ forkOptions, resourceLimits }: WorkerPoolOptions): [string, unknown][] {
  const limits = Object.entries(forkOptions.resourceLimits ?? resourceLimits);
  return limits.filter(([, megabytes]) => typeof megabytes === 'number');
}

function warnOfThreadLimits(options: WorkerPoolOptions): void {
  const { env, execArgv } = options.forkOptions;
  const limits = limitsOf(options);
  for (const [limit, megabytes] of Object.entries(options.resourceLimits)) {
    if (typeof megabytes === 'number' && !limits.some(([name]) => name === limit)) {
      warnOnce(`resourceLimits.${limit} has no effect: forkOptions.resourceLimits replaces it`);
    }
  }
  if (limits.length === 0 && !env && !execArgv) return;
  const inForce = heapFlags(nodeOptionsAtStart(), process.execArgv);
  for (const [limit, megabytes] of limits) {
    const name = OVERRIDING_FLAGS[limit as Limit]?.find((it) => inForce.has(it));
    if (!name || inForce.get(name) === `--max-old-space-size=${megabytes}`) continue;
    warnOnce(
      `resourceLimits.${limit} has no effect: this process has the Node flag ${inForce.get(name)}, ` +
        'which applies to its threads too. Remove the flag from the command or from NODE_OPTIONS',
    );
  }
  // A tool that sets both a limit and a flag has provided for both kinds of worker.
  if (limits.some(([limit]) => limit in OVERRIDING_FLAGS)) return;
  for (const [name, flag] of heapFlags(env?.NODE_OPTIONS, execArgv ?? [])) {
    if (inForce.get(name) === flag) continue;
    warnOnce(`The Node flag ${flag} in forkOptions has no effect on threads. Use resourceLimits`);
  }
}

function warnOfProcessLimits(options: WorkerPoolOptions): void {
  const { env, execArgv } = options.forkOptions;
  const limits = limitsOf(options);
  if (limits.length === 0 && !env && !execArgv) return;
  const inForce = heapFlags((env ?? process.env).NODE_OPTIONS, execArgv ?? process.execArgv);
  const inherited = heapFlags(process.env.NODE_OPTIONS, process.execArgv);
  const chosen = [...inForce].filter(([name, flag]) => inherited.get(name) !== flag);
  // A tool that sets both a limit and a flag has provided for both kinds of worker.
  const hasFlagFor = ([limit]: [string, unknown]): boolean =>
    chosen.some(([name]) => OVERRIDING_FLAGS[limit as Limit]?.includes(name));
  if (limits.length > 0 && !limits.some(hasFlagFor)) {
    warnOnce(
      'resourceLimits has no effect: it is for threads. Set enableWorkerThreads, or put a flag ' +
        'such as --max-old-space-size in forkOptions.execArgv',
    );
  }
  const size = new Map(chosen).get('max-old-space-size');
  const percentage = inForce.get('max-old-space-size-percentage');
  if (size && percentage) {
    warnOnce(`The Node flag ${size} in forkOptions has no effect: ${percentage} overrides it`);
  }
}
