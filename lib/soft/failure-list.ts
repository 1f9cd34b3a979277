import type { Accumulator } from '../../binding';
import { type Failure, messageOf, propertyOf } from '../errors';
import { shared } from '../shared';
import { type FailureMeta, toFailureRecord } from './failure-record';
import { type FailureData, SoftAssertionError } from './error';
import { platform } from './platform';
import { markRecorded } from './recognise';
import { externalFramesOf } from './stack';

/** The batch that each error we threw stands for, should a scope catch it again. */
const listsByThrownError = shared('thrown', () => new WeakMap<object, FailureList>());

/** Puts a label before an error's message. A frozen error stays as it is. */
export function prefixMessage(error: unknown, label: string): void {
  const [message, stack] = [messageOf(error), propertyOf(error, 'stack')];
  const labelled = `${label}: ${message}`;
  if (typeof error !== 'object' || error === null || !Reflect.set(error, 'message', labelled))
    return;
  if (typeof stack === 'string')
    Reflect.set(
      error,
      'stack',
      stack.replace(message, () => labelled),
    );
  // Jest throws away a message that node:assert generated.
  if (propertyOf(error, 'generatedMessage')) Reflect.set(error, 'generatedMessage', false);
}

/** Failures that will be reported together. The errors are here; what they said is in Rust. */
export class FailureList {
  readonly errors: unknown[] = [];
  /** One for each error that is shown. */
  private readonly valueRestorers: ((() => void) | undefined)[] = [];
  private readonly accumulator: Accumulator;
  /** Errors whose message has been given their groups. */
  private readonly labelled = shared('labelled', () => new WeakSet<object>());

  constructor(limit: number) {
    this.accumulator = platform.createAccumulator(limit);
  }

  add(error: unknown, meta: FailureMeta): void {
    const inner = listsByThrownError.get(error as object);
    if (inner) {
      listsByThrownError.delete(error as object);
      return this.merge(inner);
    }
    this.errors.push(error);
    const isShown = meta.hard === true || this.accumulator.hasRoom();
    if (isShown) this.valueRestorers.push(platform.snapshotValues(error));
    this.accumulator.record(toFailureRecord(error, meta, isShown));
  }

  merge(other: FailureList): void {
    for (const error of other.errors) this.errors.push(error);
    for (const restore of other.valueRestorers) this.valueRestorers.push(restore);
    this.accumulator.absorb(other.accumulator);
  }

  /** Gives each error its values back as they were when it failed, and returns the errors. */
  restoredErrors(): unknown[] {
    for (const restore of this.valueRestorers) restore?.();
    return this.errors;
  }

  /** For sending to another process or thread. */
  entries(): Failure[] {
    const data = JSON.parse(this.accumulator.json()) as FailureData[];
    return this.restoredErrors().map((error, index) => ({ error, groups: data[index]!.groups }));
  }

  report(): string {
    return this.accumulator.report(platform.usesColour());
  }

  /** The report, for failures that fail nothing. */
  reportAsWarning(): string {
    return this.report().replace(/^.*\n/, 'Warning: a check failed inside warn().');
  }

  /** One failure as it is, several as one error. */
  toError(): unknown {
    if (this.errors.length !== 1) return this.toCombinedError();
    const [error] = this.toErrors();
    if (this.labelled.has(error as object)) listsByThrownError.set(error as object, this);
    return error;
  }

  toCombinedError(): SoftAssertionError {
    const error = new SoftAssertionError(this.report(), [...this.restoredErrors()], () => {
      this.restoredErrors();
      return this.accumulator.json();
    });
    // The first failure is a better place to be taken to than the flush.
    error.stack = [`${error.name}: ${error.message}\n`, ...externalFramesOf(this.errors[0])].join(
      '\n',
    );
    listsByThrownError.set(error, this);
    markRecorded(error);
    return error;
  }

  /** For a runner that shows several errors for one test: the originals, up to the limit. */
  toErrors(): unknown[] {
    this.restoredErrors();
    const shown = this.accumulator.shown().map(({ index, label }) => {
      const error = this.errors[index];
      if (label && typeof error === 'object' && error !== null && !this.labelled.has(error)) {
        this.labelled.add(error);
        prefixMessage(error, label);
      }
      return error;
    });
    const overflow = this.accumulator.overflow();
    return overflow === null ? shown : [...shown, errorWithoutFrames(overflow)];
  }
}

/** An error whose stack would only show where we noticed. */
export function errorWithoutFrames(message: string): Error {
  return Object.assign(new Error(message), { stack: `Error: ${message}` });
}
