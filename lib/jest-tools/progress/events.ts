// The messages in which a worker reports its progress through a test file.

export interface TestName {
  ancestorTitles: string[];
  title: string;
}

/** The members of Jest's `AssertionResult` that the runner reads or has to fill in. */
export interface TestCaseResult extends TestName {
  fullName: string;
  status: 'passed' | 'failed' | 'pending' | 'todo';
  duration: number | null;
  failureDetails: unknown[];
  failureMessages: string[];
  /** The number of the attempt, which is above 1 under `jest.retryTimes`. */
  invocations: number;
  location: unknown;
  numPassingAsserts: number;
  retryReasons: string[];
}

/** The events that Jest sends, and that the runner passes on to Jest's reporters. */
export type StockEvent =
  | ['test-case-start', [path: string, test: TestName]]
  | ['test-case-result', [path: string, result: TestCaseResult]];

/** The events that our worker adds, which only the runner reads. */
export type OwnEvent =
  // The file starts, for the first time or again after a crash.
  | ['soft-assert:file-start']
  | ['soft-assert:test-skip', TestName, invocations: number]
  // The function of a concurrent test starts or ends in Jest 29, perhaps long before its turn.
  | ['soft-assert:body-start', id: number, TestName]
  | ['soft-assert:body-end', id: number]
  // The next `test-case-start` of this name is not the test's first attempt.
  | ['soft-assert:test-retry', TestName, invocations: number];

export type ProgressEvent = StockEvent | OwnEvent;

export function isOwnEvent(event: ProgressEvent): event is OwnEvent {
  // A test can send any value with `process.send`, so this need not be an event at all.
  return String(event[0]).startsWith('soft-assert:');
}
