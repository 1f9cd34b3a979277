// The private parts of Jasmine that the adapter and the fallback use. No other file names them.
// Each name was found in jasmine 7.0.0 with jasmine-core 7.0.2, unless its comment gives others.

/** The main script of a worker process of `--parallel`. */
export const WORKER_SCRIPT = /\/jasmine\/bin\/worker\.js$/;

/** The classes of what `pending()` and `notApplicable()` throw to skip a spec. */
export const SKIP_ERROR_NAMES = ['PendingSpecException', 'NotApplicableSpecException'];
/** The start of the string that `pending()` throws in jasmine-core 5.12.1 and 6.0.0. */
export const SKIP_TEXT_PREFIX = '=> marked Pending';

/** A message between a worker process and its parent, as in jasmine/lib/parallel_runner.js. */
export interface WorkerMessage {
  type?: string;
}

export const isFileStart = ({ type }: WorkerMessage): boolean => type === 'runSpecFile';
export const isFileEnd = ({ type }: WorkerMessage): boolean => type === 'specFileDone';

/** Returns a message that makes the parent fail the run with an error that belongs to no spec. */
export function runErrorMessage(message: string): object {
  return { type: 'uncaughtException', error: { message } };
}

/** The code in lib/parallel_worker.js that has the names of those messages. */
export const WORKER_CODE = [
  "case 'runSpecFile'",
  "type: 'specFileDone'",
  "errorType of ['uncaughtException'",
  'type: errorType, error:',
];
