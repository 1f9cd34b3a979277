// Tells our frames from the user's, though a bundler may have put both in one file. Each of our
// files notes where it lies as it loads: scripts/bundle.js has it make an error first and last.

import { allFramesOf, type Place, placeOf } from '../soft/stack';

const MARKS = Symbol.for('@x/soft-assert/marks');

const placeOfMark = (mark: Error): Place | undefined => placeOf(allFramesOf(mark)[0] ?? '');

const isInOrder = (one?: Place, other?: Place): boolean =>
  one !== undefined &&
  one.file === other?.file &&
  (one.line - other.line || one.column - other.column) <= 0;

export function isOwnFrame(frame: string): boolean {
  const place = placeOf(frame);
  return (Reflect.get(globalThis, MARKS) as Error[][]).some((marks) => {
    const [first, last] = marks.map(placeOfMark);
    return isInOrder(first, place) && isInOrder(place, last);
  });
}

export function hideOwnFrames(): void {
  // V8 writes a stack when it is first read, and the marks' must have our frames.
  isOwnFrame('');
  Error.prepareStackTrace ??= (error, sites) => {
    const frames = sites.map((site) => `    at ${site}`);
    return [String(error), ...frames.filter((frame) => !isOwnFrame(frame))].join('\n');
  };
}

/** The whole stack of the running code. V8 goes on with the async functions that await it. */
export function callers(): string {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: Infinity, prepareStackTrace: undefined });
  const { stack = '' } = new Error();
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return stack;
}
