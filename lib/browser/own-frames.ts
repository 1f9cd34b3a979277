// Tells our stack frames from the user's, even when a bundler has put both in one file.
// scripts/bundle-browser.js makes each of our bundles create an `Error` as its first and its last
// statement. The stacks of those two marks show where the bundle lies in the file that was served.

import { allFramesOf, type CallSite, parseCallSite } from '../soft/stack';

/** The global that holds the pair of marks of each bundle that has loaded. */
const MARKS = Symbol.for('@x/soft-assert/marks');

const callSiteOfMark = (mark: Error): CallSite | undefined =>
  parseCallSite(allFramesOf(mark)[0] ?? '');

/** Whether both call sites are in the same file, and `one` does not come after `other`. */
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

/** Installs a stack formatter that leaves out our frames, unless the page has one already. */
export function hideOwnFrames(): void {
  // V8 formats a stack when it is first read. Read the marks now, before the formatter below could
  // strip the very stack frames that they exist for.
  isOwnFrame('');
  Error.prepareStackTrace ??= (error, stackFrames) => {
    const frames = stackFrames.map((frame) => `    at ${frame}`);
    return [String(error), ...frames.filter((frame) => !isOwnFrame(frame))].join('\n');
  };
}

/** Returns the whole stack of the running code. V8 appends the async functions that await it. */
export function captureFullStack(): string {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: Infinity, prepareStackTrace: undefined });
  const { stack = '' } = new Error();
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return stack;
}
