// Builds what Jest is told about a test file for which no worker returned a result.

import { relative } from 'node:path';
import { messageOf, propertyOf } from '../../errors';
import { type GlobalConfig, stockPackage, type Test } from '../stock';
import type { TestCaseResult } from './events';
import { emptyResult, type FileProgress, type TestRecord } from './file-progress';

/** The event that ends a test file. Jest calls it a success if there is a result, of any status. */
export type Outcome =
  ['test-file-success', result: unknown] | ['test-file-failure', error: unknown];

/** An error in the form in which Jest's workers send theirs. */
interface FileError {
  code: unknown;
  message: string;
  stack: string;
  type: 'Error';
}

interface Formatters {
  formatResultsErrors(
    results: TestCaseResult[],
    config: object,
    options: object,
    path: string,
  ): string | null;
}

/** Jest prints only a message and a stack, so all details must be in `message`. */
export function fileError(cause: unknown, message = messageOf(cause)): FileError {
  return { code: propertyOf(cause, 'code'), message, stack: message, type: 'Error' };
}

/**
 * Whether it is unknown which running test caused the timeout or crash. In Jest 29 a concurrent
 * test that loops also delays the test whose turn it is, and the end events of concurrent ones.
 */
function isAmbiguous(records: TestRecord[]): boolean {
  const running = records.filter(({ isRunning }) => isRunning);
  return running.length > 1 && running.some(({ isEarly }) => isEarly);
}

function describeFarmError(error: unknown, file: string, records: TestRecord[]): string {
  const running = records.filter(({ isRunning }) => isRunning);
  const names = running.map(({ result }) => `"${result.fullName}"`).join(', ');
  const hedge = isAmbiguous(records) ? 'at least one of ' : '';
  const where = names ? `while running ${hedge}${names}` : 'outside any test';
  // The farm repeats the exit code, the signal and the end of stderr in its error's stack.
  const details = String(propertyOf(error, 'stack') ?? messageOf(error)).replace(/^Error: /, '');
  switch (propertyOf(error, 'code')) {
    case 'ERR_TASK_TIMEOUT':
      return `${file} exceeded fileTimeout (${propertyOf(error, 'timeout')} ms) ${where}`;
    case 'ERR_WORKER_CRASHED':
    case 'ERR_WORKER_OUT_OF_MEMORY':
      return `${file} ended its worker ${where}: ${details}`;
    case 'ERR_WORKER_START':
      return `No worker could be started, so ${file} was not run: ${details}`;
    default:
      return `The worker gave no result for ${file}: ${details}`;
  }
}

export interface StoppedFile {
  stockPath: string;
  globalConfig: GlobalConfig;
  test: Test;
  progress: FileProgress;
}

/**
 * Returns a file's result that has the tests that were reached. Its snapshot counts are zero, so
 * the snapshots of the other tests do not count as obsolete.
 */
function partialResult(file: StoppedFile, records: TestRecord[], error: FileError): object {
  const { stockPath, globalConfig, test, progress } = file;
  const { config } = test.context;
  const format = stockPackage<Formatters>(stockPath, 'jest-message-util');
  const empty = stockPackage<{ createEmptyTestResult(): { perfStats: object } }>(
    stockPath,
    '@jest/test-result',
  ).createEmptyTestResult();
  const testResults = records.map(({ result, isRunning }) =>
    isRunning ? { ...result, failureDetails: [error], failureMessages: [error.message] } : result,
  );
  const count = (status: string): number => testResults.filter((it) => it.status === status).length;
  const [start, end] = [progress.startedAt, Date.now()];
  const runtime = end - start;
  const slow = runtime > config.slowTestThreshold * 1000;
  return {
    ...empty,
    displayName: config.displayName,
    failureMessage: format.formatResultsErrors(testResults, config, globalConfig, test.path),
    numFailingTests: count('failed'),
    numPassingTests: count('passed'),
    numPendingTests: count('pending'),
    numTodoTests: count('todo'),
    perfStats: { ...empty.perfStats, start, end, runtime, slow },
    testFilePath: test.path,
    testResults,
  };
}

/**
 * Returns an entry that fails in place of a test. JUnit reporters, `--bail` and `--onlyFailures`
 * count failed tests, and overlook an error that is only the file's.
 */
function placeholderRecord(title: string): TestRecord {
  const fields = { status: 'failed', duration: 0, invocations: 1 } as const;
  return { result: emptyResult({ ancestorTitles: [], title }, fields), isRunning: true };
}

/** Returns the records to report. At least one is marked as running, and so is reported as failed. */
function recordsToReport(records: TestRecord[]): TestRecord[] {
  if (isAmbiguous(records))
    return [
      ...records.filter(({ isRunning }) => !isRunning),
      placeholderRecord('(one of several tests)'),
    ];
  return records.some(({ isRunning }) => isRunning)
    ? records
    : [...records, placeholderRecord('(outside any test)')];
}

/** @param error The reason for which the farm rejected the file's call. */
export function outcomeOfError(error: unknown, file: StoppedFile): Outcome {
  // The farm's errors name the `method` that was called, which here is the export `worker` of
  // ../worker.ts. Other errors were thrown by Jest in the worker, and pass unchanged.
  if (propertyOf(error, 'method') !== 'worker') return ['test-file-failure', error];
  const records = file.progress.records();
  const name = relative(file.globalConfig.rootDir, file.test.path);
  const described = fileError(error, describeFarmError(error, name, records));
  return propertyOf(error, 'code') === 'ERR_WORKER_START'
    ? ['test-file-failure', described]
    : ['test-file-success', partialResult(file, recordsToReport(records), described)];
}
