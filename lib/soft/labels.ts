// Ties errors to their groups. A report prints the groups on a line of their own. An error that a
// runner prints by itself gets them as a label before its message.

import { messageOf, propertyOf } from '../errors';
import { shared } from '../shared';
import { labelOf } from './plain-text';
import { platform } from './platform';
import { wasRecorded } from './recognise';
import { stripOwnFrames } from './stack';
import { isObject } from './value-tests';

interface Note {
  /** The groups that the error was thrown in, or has been labelled with. */
  groups: readonly string[];
  /** The label that has been put before the message, if any has. */
  label?: string;
}

const notes = shared('groups of errors', () => new WeakMap<object, Note>());

const startsWith = (groups: readonly string[], start: readonly string[]): boolean =>
  start.every((label, index) => groups[index] === label);

/** Sets a property even if it is read-only or its setter throws. Returns false if it cannot. */
export function forceProperty(target: object, key: PropertyKey, value: unknown): boolean {
  const definition = { value, writable: true, configurable: true };
  const succeeds = (action: () => unknown): boolean => {
    try {
      action();
    } catch {
      // The result below shows whether the action has had its effect.
    }
    return Object.is(propertyOf(target, key), value);
  };
  return (
    succeeds(() => Reflect.set(target, key, value)) ||
    succeeds(() => Reflect.defineProperty(target, key, definition))
  );
}

/** Returns the stack with `replacement` in place of the message. */
function replaceInStack(stack: string, message: string, replacement: string): string {
  if (replacement.length > message.length && stack.includes(replacement)) return stack;
  // A short message could match a part of the error's name, which ends in a colon.
  const before = stack.includes(`: ${message}`) ? ': ' : '';
  return stack.replace(before + message, () => before + replacement);
}

function replaceMessage(error: unknown, replacement: string): boolean {
  const [message, stack] = [propertyOf(error, 'message'), propertyOf(error, 'stack')];
  if (!isObject(error) || typeof message !== 'string') return false;
  if (!forceProperty(error, 'message', replacement)) return false;
  if (typeof stack === 'string')
    forceProperty(error, 'stack', replaceInStack(stack, message, replacement));
  // Jest replaces the message of a node:assert error whose `generatedMessage` is true.
  if (propertyOf(error, 'generatedMessage')) forceProperty(error, 'generatedMessage', false);
  return true;
}

/** Puts a text before an error's message, in its stack too. Returns false if it cannot. */
export const prefixMessage = (error: unknown, prefix: string): boolean =>
  replaceMessage(error, `${prefix}: ${messageOf(error)}`);

export const isLabelled = (error: unknown): boolean =>
  notes.get(error as object)?.label !== undefined;

export const isLabelledWith = (error: unknown, groups: readonly string[]): boolean =>
  notes.get(error as object)?.label === labelOf(groups);

/** Puts the groups before the message. Returns false if it cannot, or another label is there. */
export function addLabel(error: unknown, groups: readonly string[]): boolean {
  const label = labelOf(groups);
  if (!label) return true;
  if (isLabelled(error)) return isLabelledWith(error, groups);
  if (!prefixMessage(error, label)) return false;
  notes.set(error as object, { groups, label });
  return true;
}

/** Returns what is noted of an error that has arrived in `groups` from a group inside those. */
function noteWithin(error: unknown, groups: readonly string[]): Note | undefined {
  const note = notes.get(error as object);
  return note && startsWith(note.groups, groups) ? note : undefined;
}

/** Returns the groups that an error was thrown in, given those in which it was caught. */
export const groupsOf = (error: unknown, caughtIn: readonly string[]): readonly string[] =>
  noteWithin(error, caughtIn)?.groups ?? caughtIn;

/** Returns an error's message without its label. An object that has no message is printed. */
export function plainMessageOf(error: unknown): string {
  const message = messageOf(error);
  if (message === '[object Object]') return platform.formatValue(error, 'full');
  const label = notes.get(error as object)?.label;
  // The user's code may have changed the message since it got its label.
  return label && message.startsWith(`${label}: `) ? message.slice(`${label}: `.length) : message;
}

/**
 * Notes that an error is leaving a group. Its message stays as it is, because the user's code may
 * catch the error and compare it.
 * @param isOutsideScopes No scope will add the label, so the stack gets it now. That is what Node
 *   prints of an uncaught error.
 */
export function noteThrow(
  error: unknown,
  groups: readonly string[],
  isOutsideScopes: boolean,
): void {
  // An error from `flush` stands for failures that have groups of their own.
  if (!isObject(error) || wasRecorded(error) || platform.isSkipSignal(error)) return;
  if (noteWithin(error, groups)) return;
  // One error can be thrown in several groups, as the reason of a promise that they share is.
  const earlier = notes.get(error);
  if (earlier?.label) replaceMessage(error, plainMessageOf(error));
  notes.set(error, { groups });
  const [message, stack] = [messageOf(error), isOutsideScopes && propertyOf(error, 'stack')];
  if (typeof stack === 'string' && !earlier)
    forceProperty(error, 'stack', replaceInStack(stack, message, `${labelOf(groups)}: ${message}`));
}

/**
 * Puts the groups that an error was thrown in before its message. Returns whether it has a label.
 */
export function labelThrown(error: unknown): boolean {
  addLabel(error, groupsOf(error, []));
  return isLabelled(error);
}

/**
 * Makes a thrown error ready to be shown by itself: without our frames, and with the groups that it
 * was thrown in before its message.
 */
export function prepareThrown(error: unknown): void {
  stripOwnFrames(error);
  labelThrown(error);
}
