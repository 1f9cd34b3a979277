// A transport takes a farm's calls to its workers, and their outcomes back. This file has the
// interface, and what its two implementations, `SharedMemory` and `UserPool`, have in common.

import { type Dispatcher, QueueOrder } from '../../../binding';
import { native } from '../../native';
import type { Abortable } from '../call/abort-listeners';
import type { Call, CallControl } from '../call/call';
import type { CallerContext } from '../call/caller-context';
import type { OpenCalls, Step } from '../call/open-calls';
import type { Driver, DriverTarget } from '../driver';
import { nativeOrder } from '../queues/stock';
import type { Settings } from '../settings';
import type { PoolExitResult } from '../types';
import type { Blocker } from './blocking';

export interface Transport extends DriverTarget {
  readonly calls: OpenCalls;
  readonly driver: Driver;
  /** Serves blocking calls. A transport whose results need the event loop has none. */
  readonly blocker?: Blocker;
  /** Called before a call with these options is submitted. Throws if they cannot be honoured. */
  prepareFor(control: CallControl): void;
  /** Called as each call is made, once the farm or any call has had the option `parent`. */
  onCallMade?(callerContext: CallerContext): void;
  /**
   * Submits a call to the scheduler, and returns the next step. Returns undefined if the call was
   * not submitted, because its arguments could not be encoded or the farm has ended.
   *
   * @param hasRoom See `Driver.hasRoom`.
   */
  submit(call: Call, hasRoom: boolean): Step | undefined;
  /** Asks a worker to stop the call that it has, which has been aborted. */
  interrupt(call: Abortable, worker: number): void;
  /**
   * Implements the farm's `start()`. Without this method, the farm sends each worker a call that
   * only makes it load the module and run `setup`.
   */
  start?(): Promise<void>;
  /**
   * Implements `restart`, and must not be called inside a step. If the arguments cannot be sent,
   * this throws, and nothing has changed.
   */
  restart(setupArgs: readonly unknown[] | undefined): Promise<void>;
  /** Called after the scheduler has been ended. Resolves when the workers are gone. */
  end(): Promise<PoolExitResult>;
  /** Stops the workers without a grace period. */
  kill?(): void;
  getStdout(): NodeJS.ReadableStream;
  getStderr(): NodeJS.ReadableStream;
}

/** @param setupMessage What each worker reads first. Without it, no shared memory is created. */
export function createDispatcher(settings: Settings, setupMessage?: Uint8Array): Dispatcher {
  const stock = nativeOrder(settings.taskQueue);
  const options = {
    workers: settings.numWorkers,
    minWorkers: settings.minWorkers,
    concurrency: settings.concurrency,
    inOrder: settings.workerSchedulingPolicy === 'in-order',
    // The option may be Infinity, and the addon takes a 32-bit number.
    maxRetries: Math.min(settings.maxRetries, 2 ** 32 - 1),
    order: !stock ? QueueOrder.External : stock.priority ? QueueOrder.Priority : QueueOrder.Fifo,
  };
  return new (native().Dispatcher)(options, setupMessage);
}

/**
 * Warns that part of a value could not be cloned, and arrived as an empty object. Where finding the
 * text means searching the value, pass a function: it is called only if the warning is shown.
 */
export type WarnOfEmptied = (text: string | (() => string)) => void;

/** Returns a function that shows its first warning, and ignores the rest. */
export function emptiedWarner(): WarnOfEmptied {
  let warned = false;
  return (text) => {
    if (!warned)
      process.emitWarning(typeof text === 'string' ? text : text(), { code: 'ERR_NOT_CLONEABLE' });
    warned = true;
  };
}
