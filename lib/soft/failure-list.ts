import type { Accumulator } from '../../binding';
import { type Failure, messageOf, propertyOf } from '../errors';
import { shared } from '../shared';
import { type Circumstances, describe } from './describe';
import { type FailureData, SoftAssertionError } from './error';
import { host } from './host';
import { noteAbsorbed } from './recognise';
import { framesOf } from './stack';

/** The batch that each error we threw stands for, should a scope catch it again. */
const thrown = shared('thrown', () => new WeakMap<object, FailureList>());

/** Puts a label before an error's message. A frozen error stays as it is. */
export function prefix(error: unknown, label: string): void {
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
  private readonly restorers: ((() => void) | undefined)[] = [];
  private readonly accumulator: Accumulator;
  /** Errors whose message has been given their groups. */
  private readonly labelled = shared('labelled', () => new WeakSet<object>());

  constructor(limit: number) {
    this.accumulator = host.accumulator(limit);
  }

  add(error: unknown, how: Circumstances): void {
    const inner = thrown.get(error as object);
    if (inner) {
      thrown.delete(error as object);
      return this.merge(inner);
    }
    this.errors.push(error);
    const isShown = how.hard === true || this.accumulator.hasRoom();
    if (isShown) this.restorers.push(host.rememberValues(error));
    this.accumulator.record(describe(error, how, isShown));
  }

  merge(other: FailureList): void {
    for (const error of other.errors) this.errors.push(error);
    for (const restore of other.restorers) this.restorers.push(restore);
    this.accumulator.absorb(other.accumulator);
  }

  /** Gives each error its values back as they were when it failed, and returns the errors. */
  restored(): unknown[] {
    for (const restore of this.restorers) restore?.();
    return this.errors;
  }

  /** For sending to another process or thread. */
  entries(): Failure[] {
    const data = JSON.parse(this.accumulator.json()) as FailureData[];
    return this.restored().map((error, index) => ({ error, groups: data[index]!.groups }));
  }

  report(): string {
    return this.accumulator.report(host.showsColour());
  }

  /** The report, for failures that fail nothing. */
  warning(): string {
    return this.report().replace(/^.*\n/, 'Warning: a check failed inside warn().');
  }

  /** One failure as it is, several as one error. */
  toError(): unknown {
    if (this.errors.length !== 1) return this.toCombinedError();
    const [error] = this.toErrors();
    if (this.labelled.has(error as object)) thrown.set(error as object, this);
    return error;
  }

  toCombinedError(): SoftAssertionError {
    const error = new SoftAssertionError(this.report(), [...this.restored()], () => {
      this.restored();
      return this.accumulator.json();
    });
    // The first failure is a better place to be taken to than the flush.
    error.stack = [`${error.name}: ${error.message}\n`, ...framesOf(this.errors[0])].join('\n');
    thrown.set(error, this);
    noteAbsorbed(error);
    return error;
  }

  /** For a runner that shows several errors for one test: the originals, up to the limit. */
  toErrors(): unknown[] {
    this.restored();
    const shown = this.accumulator.shown().map(({ index, label }) => {
      const error = this.errors[index];
      if (label && typeof error === 'object' && error !== null && !this.labelled.has(error)) {
        this.labelled.add(error);
        prefix(error, label);
      }
      return error;
    });
    const overflow = this.accumulator.overflow();
    return overflow === null ? shown : [...shown, bareError(overflow)];
  }
}

/** An error whose stack would only show where we noticed. */
export function bareError(message: string): Error {
  return Object.assign(new Error(message), { stack: `Error: ${message}` });
}
