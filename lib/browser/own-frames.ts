// Tells our frames from the user's, though a bundler may have put both in one file. Each of our
// files notes where it lies as it loads: scripts/bundle.js has it make an error first and last.

import { allFramesOf, type CallSite, parseCallSite } from '../soft/stack';

const MARKS = Symbol.for('@x/soft-assert/marks');

const callSiteOfMark = (mark: Error): CallSite | undefined =>
  parseCallSite(allFramesOf(mark)[0] ?? '');

const isInOrder = (one?: CallSite, other?: CallSite): boolean =>
  one !== undefined &&
  one.file === other?.file &&
  (one.line - other.line || one.column - other.column) <= 0;

export function isOwnFrame(frame: string): boolean {
  const callSite = parseCallSite(frame);
  return (Reflect.get(globalThis, MARKS) as Error[][]).some((marks) => {
    const [first, last] = marks.map(callSiteOfMark);
    return isInOrder(first, callSite) && isInOrder(callSite, last);
  });
}

export function hideOwnFrames(): void {
  // V8 writes a stack when it is first read, and the marks' must have our frames.
  isOwnFrame('');
  Error.prepareStackTrace ??= (error, stackFrames) => {
    const frames = stackFrames.map((frame) => `    at ${frame}`);
    return [String(error), ...frames.filter((frame) => !isOwnFrame(frame))].join('\n');
  };
}

/** The whole stack of the running code. V8 goes on with the async functions that await it. */
export function captureFullStack(): string {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: Infinity, prepareStackTrace: undefined });
  const { stack = '' } = new Error();
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return stack;
}
