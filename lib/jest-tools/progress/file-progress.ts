// Keeps the events of a running test file, so that its results outlive a worker that is stopped.

import type { ProgressEvent, TestCaseResult, TestName } from './events';

/** What is known of one test. */
export interface TestRecord {
  /** For a test that is running, this has the name and the time so far, and the status `failed`. */
  result: TestCaseResult;
  isRunning: boolean;
  /** Whether this is a concurrent test that Jest 29 has started ahead of its turn. */
  isEarly?: boolean;
}

/** Jest's events identify a test only by its name, which several tests may share. */
const keyOf = ({ ancestorTitles, title }: TestName): string =>
  JSON.stringify([ancestorTitles, title]);

export function emptyResult(
  { ancestorTitles, title }: TestName,
  fields: Pick<TestCaseResult, 'status' | 'duration' | 'invocations'>,
): TestCaseResult {
  return {
    ancestorTitles,
    title,
    fullName: [...ancestorTitles, title].join(' '),
    failureDetails: [],
    failureMessages: [],
    location: null,
    numPassingAsserts: 0,
    retryReasons: [],
    ...fields,
  };
}

/** Returns the records with each retry in the place of the attempt that it repeats. */
function lastAttempts(records: TestRecord[]): TestRecord[] {
  const kept: TestRecord[] = [];
  for (const record of records) {
    const { invocations } = record.result;
    const isRepeated = ({ result }: TestRecord): boolean =>
      result.invocations === invocations - 1 && keyOf(result) === keyOf(record.result);
    const candidates = invocations > 1 ? kept.filter(isRepeated) : [];
    // A test that passed is repeated only if its whole `describe` block is.
    const repeated = candidates.find(({ result }) => result.status === 'failed') ?? candidates[0];
    if (repeated) kept[kept.indexOf(repeated)] = record;
    else kept.push(record);
  }
  return kept;
}

export class FileProgress {
  readonly startedAt = Date.now();
  /** The events are only stored until `records` is called, which most files never need. */
  private events: { event: ProgressEvent; time: number }[] = [];

  add(event: ProgressEvent): void {
    // The farm runs a file again after a crash, and the earlier run's events no longer count.
    if (event[0] === 'soft-assert:file-start') this.events = [];
    else this.events.push({ event, time: Date.now() });
  }

  /** Returns the concurrent tests of Jest 29 that are running and are not among `running`. */
  private earlyRecords(running: Set<TestRecord>): TestRecord[] {
    const bodies = new Map<number, TestRecord>();
    for (const { event, time } of this.events) {
      if (event[0] === 'soft-assert:body-end') bodies.delete(event[1]);
      if (event[0] !== 'soft-assert:body-start') continue;
      const duration = Date.now() - time;
      const result = emptyResult(event[2], { status: 'failed', duration, invocations: 1 });
      bodies.set(event[1], { result, isRunning: true, isEarly: true });
    }
    const known = new Set(Array.from(running, ({ result }) => keyOf(result)));
    return [...bodies.values()].filter(({ result }) => !known.delete(keyOf(result)));
  }

  /** Returns a record for each test that has been reached, in the order in which they started. */
  records(): TestRecord[] {
    const attempts: TestRecord[] = [];
    const running = new Set<TestRecord>();
    const nextInvocations = new Map<string, number>();
    for (const { event, time } of this.events) {
      if (event[0] === 'soft-assert:test-retry') {
        nextInvocations.set(keyOf(event[1]), event[2]);
      } else if (event[0] === 'soft-assert:test-skip') {
        const [, name, invocations] = event;
        const result = emptyResult(name, { status: 'pending', duration: null, invocations });
        attempts.push({ result, isRunning: false });
      } else if (event[0] === 'test-case-start') {
        const [, name] = event[1];
        const invocations = nextInvocations.get(keyOf(name)) ?? 1;
        nextInvocations.delete(keyOf(name));
        const duration = Date.now() - time;
        const result = emptyResult(name, { status: 'failed', duration, invocations });
        const record = { result, isRunning: true };
        attempts.push(record);
        running.add(record);
      } else if (event[0] === 'test-case-result') {
        const [, result] = event[1];
        const ended = { result, isRunning: false };
        // A `test.todo` has a result but no start.
        const started = [...running].find((record) => keyOf(record.result) === keyOf(result));
        if (started) running.delete(Object.assign(started, ended));
        else attempts.push(ended);
      }
    }
    return [...lastAttempts(attempts), ...this.earlyRecords(running)];
  }
}
