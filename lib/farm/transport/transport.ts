// What carries a farm's calls to its workers, and their outcomes back.

import types = require('node:util/types');
import { type Dispatcher, QueueOrder, type StepKind } from '../../../binding';
import type { CodecOptions } from '../../codec/messages';
import { codedError } from '../../errors';
import { native } from '../../native';
import type { Abortable } from '../call/abort-listeners';
import type { Call, CallControl } from '../call/call';
import { nativeOrder } from '../queues/stock';
import type { Settings } from '../settings';
import type { PoolExitResult } from '../types';
import type { Blocker } from './blocking';

export interface Transport {
  /** The scheduler in Rust, which the transport tells of results and deaths. */
  readonly dispatcher: Dispatcher;
  /** Throws if these workers cannot do what is asked. */
  check(control: CallControl): void;
  /**
   * Queues a call by a way that saves a step, and returns the next. With nothing returned, the call
   * is queued as usual.
   */
  readonly sender: { submit(call: Call, hasRoom: boolean): number | undefined };
  /** Carries out one of the scheduler's steps, and returns the next. */
  perform(kind: StepKind, subject: number): number;
  /** The steps are done for now, and calls are open. */
  awaitResults?(): void;
  /** The steps are done, and no call is open. */
  idle?(): void;
  /** There if a caller can wait for these workers without an event loop. */
  readonly blocker?: Blocker;
  /** The call has been aborted while this worker has it. */
  interrupt(call: Abortable, worker: number): void;
  /** Without this, each worker is started by a call that runs nothing. */
  start?(): Promise<void>;
  /** The scheduler has been ended. Resolves when the workers are gone. */
  end(): Promise<PoolExitResult>;
  /** Stops the workers without a grace period. */
  kill?(): void;
  getStdout(): NodeJS.ReadableStream;
  getStderr(): NodeJS.ReadableStream;
}

/** How a transport has the scheduler go on, after it has told it of something. */
export interface Driver {
  readonly ended: boolean;
  /** How many calls there are, with those in a queue of the user's. */
  readonly unsettled: number;
  /** It is running code of the user's, and could not finish another call before that returns. */
  readonly isEngaged: boolean;
  /** Carries out the steps that are due. */
  drive(): void;
  /** Runs `action` now, or as soon as no step is under way. */
  betweenSteps(action: () => void): void;
  /** Runs `action` when steps have next been carried out, and before any promise settled since. */
  afterSteps(action: () => void): void;
}

/** @param startup What each worker reads first. Without it there is no shared memory. */
export function openDispatcher(settings: Settings, startup?: Uint8Array): Dispatcher {
  const own = nativeOrder(settings.taskQueue);
  const options = {
    workers: settings.numWorkers,
    minWorkers: settings.minWorkers,
    inOrder: settings.workerSchedulingPolicy === 'in-order',
    maxRetries: Math.min(settings.maxRetries, 2 ** 32 - 1),
    order: !own ? QueueOrder.External : own.priority ? QueueOrder.Priority : QueueOrder.Fifo,
  };
  return new (native().Dispatcher)(options, startup);
}

/**
 * Makes a function that warns, the first time only, that part of a value arrived empty. A text that
 * takes a search of the value is given as a function.
 */
export function emptiedWarner(): (text: string | (() => string)) => void {
  let warned = false;
  return (text) => {
    if (!warned)
      process.emitWarning(typeof text === 'string' ? text : text(), { code: 'ERR_NOT_CLONEABLE' });
    warned = true;
  };
}

/** Another process gets a copy of a buffer, but nothing can stand in for a port. */
export function checkTransfer({ transfer }: CallControl, codecOptions: CodecOptions): void {
  const port = transfer?.find((item) => !types.isArrayBuffer(item));
  if (!port || (codecOptions.threads && !codecOptions.json)) return;
  const where = codecOptions.threads
    ? "with serialization: 'json'"
    : 'to a process; use enableWorkerThreads';
  throw codedError('ERR_NOT_CLONEABLE', `Cannot transfer a ${port.constructor.name} ${where}`);
}
