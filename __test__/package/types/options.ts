// The types accept the options that work at run time, and programs can still read them.

import type { ForkOptions } from 'node:child_process';
import { MessageChannel, SHARE_ENV, type WorkerOptions } from 'node:worker_threads';
import {
  type CallOptions,
  SoftAssert,
  type TaskQueue,
  withOptions,
  Worker,
  type WorkerFarmOptions,
  type WorkerPoolInterface,
  type WorkerPoolOptions,
} from '@x/soft-assert';
import type { WorkerFarmOptions as JestWorkerOptions } from 'jest-worker';

declare const maybe: <T>(value: T) => T | undefined;
declare const ofThread: WorkerOptions;
declare const ofProcess: ForkOptions;
declare const ofJestWorker: JestWorkerOptions;
declare const Pool: new (path: string, options: WorkerPoolOptions) => WorkerPoolInterface;
const { port1 } = new MessageChannel();

export const named: WorkerFarmOptions = {
  computeWorkerKey: (_: 'load', file: string) => file,
  forkOptions: { argv: [1], name: 'a', stdout: false, workerData: port1, transferList: [port1] },
};
const shared = { enableWorkerThreads: true, forkOptions: { env: SHARE_ENV } };
const frozen = {
  exposedMethods: ['load'],
  forkOptions: { argv: ['a'], execArgv: ['--expose-gc'], stdio: ['ignore', 'pipe', 2] },
  setupArgs: [1],
} as const;
const tasks: Parameters<TaskQueue['enqueue']>[0][] = [];

new Worker('/w', named);
new Worker('/w', shared);
new Worker('/w', frozen);
new Worker('/w', null);
new Worker('/w', ofJestWorker);
new Worker('/w', { forkOptions: ofThread });
new Worker('/w', { forkOptions: ofProcess });
new Worker('/w', { forkOptions: { argv0: 'a', windowsHide: true } });
new Worker('/w', { forkOptions: { env: { ...process.env, FORCE_COLOR: 1, CI: true } } });
new Worker('/w', { forkOptions: { cwd: null, execArgv: maybe(['-a']) } });
new Worker('/w', { maxRetries: null, numWorkers: maybe(1), taskQueue: undefined });
new Worker('/w', { resourceLimits: { stackSizeMb: maybe(4), codeRangeSizeMb: null } });
new Worker('/w', { computeWorkerKey: (_, id: number) => maybe(id) });
new Worker('/w', { computeWorkerKey: (method, file) => (method.length > 1 ? file : null) });
new Worker('/w', { WorkerPool: Pool });
new Worker('/w', { taskQueue: { enqueue: (it) => tasks.push(it), dequeue: () => tasks.pop() } });
new SoftAssert({ reportLimit: maybe(1) });

export class Shared extends Worker<typeof import('./worker.js')> {
  constructor() {
    super('/w', shared);
  }
}
const farm = withOptions(new Shared(), {
  onMessage: (done: number) => done,
  timeout: maybe(1),
  transfer: [
    port1,
    new globalThis.MessageChannel().port1,
    new ArrayBuffer(1),
    new ReadableStream(),
  ] as const,
});
farm.add(1, 2).UNSTABLE_onCustomMessage?.((done: number) => done);

// @ts-expect-error There is no such option.
new Worker('/w', { timeout: 1 });
// @ts-expect-error The flags are a list.
new Worker('/w', { forkOptions: { execArgv: '-a' } });
// @ts-expect-error The module is given by its path.
new Worker('/w', { forkOptions: { eval: true } });
// @ts-expect-error An argument is unknown until its type is declared.
new Worker('/w', { computeWorkerKey: (_, file) => file.name });
// @ts-expect-error Only a view's buffer can be transferred.
withOptions(farm, { transfer: [new Uint8Array(1)] });
// @ts-expect-error A call's options cannot be null.
withOptions(farm, { timeout: null });

/** Programs read the exported types, and pass their members on to Node or jest-worker. */
export function read(
  options: WorkerFarmOptions & CallOptions,
  wrapped: NonNullable<ConstructorParameters<typeof Worker>[1]>,
) {
  // jest-worker asks more of a `WorkerPool` than this package does.
  const narrow: Omit<JestWorkerOptions, 'WorkerPool'>[] = [options, wrapped];
  const back: WorkerFarmOptions[] = narrow;
  options.forkOptions?.execArgv?.push('-a');
  port1.postMessage(back, [...(options.transfer ?? [])]);
}
