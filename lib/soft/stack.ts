// Parses stack traces, and keeps this package's stack frames out of the errors that users see.

import { propertyOf } from '../errors';
import { nestedErrorsOf } from './nested-errors';
import { platform } from './platform';

/** A position in source code. Lines and columns count from 1. */
export interface CallSite {
  file: string;
  line: number;
  column: number;
}

const FRAME = /^\s+at /;
const START_OF_FRAMES = /\n[\t ]+at /g;
/** Captures the position in `at name (file:line:column)` or `at file:line:column`. */
const CALL_SITE = /^\s+at (?:async )?(?:.*? \((?=.*\)$))?(.+):(\d+):(\d+)\)?$/;
/** Firefox and Safari write a stack frame as `name@url:line:column`. */
const NAME_AT_URL = /^(.*?)@([\w-]+:\/\/.*:\d+:\d+)$/;
const V8_FRAME_TEMPLATE = '    at $1 ($2)';
const FILE_URL = /file:\/\/.*(?=:\d+:\d+\)?$)/;

export interface SplitStack {
  /** The error's name and message. */
  heading: string;
  /** The rest of the stack, which starts with a line feed. */
  frames: string;
}

/** The `frames` of a `SplitStack`, in the forms that we need. */
interface Trace {
  withoutOwnFrames: string;
  hasOwnFrames: boolean;
  startsWithOwnFrame: boolean;
  /** The result of `framesForReport`. */
  forReport: string;
}

/** A check in a loop has the same trace each time, which is therefore parsed only once. */
const traces = new Map<string, Trace>();
const MAX_CACHED_TRACES = 1000;
/** The last stack that `stripOwnFrames` has left. `framesForReport` is usually given it next. */
let lastStripped: { stack: string; trace: Trace } | undefined;

/** Returns undefined for a stack frame that has no position, such as that of a native function. */
export function parseCallSite(frame: string): CallSite | undefined {
  const [, file, line, column] = CALL_SITE.exec(frame) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}

/**
 * Returns where to look for frames in a stack. The message may have lines that look like frames.
 */
function endOfMessage(error: unknown, stack: string): number {
  const message = propertyOf(error, 'message');
  const at = typeof message === 'string' && message.includes('\n') ? stack.indexOf(message) : -1;
  return at < 0 ? 0 : at + (message as string).trimEnd().length;
}

/**
 * Joins stack frames, with a path in place of each file URL. Deno loads libraries from URLs, and
 * has scripts of its own. Where some frames are of files, those others cannot be the user's lines.
 */
function joinForReport(frames: string[]): string {
  const { toPath } = platform;
  if (!toPath || !frames.some((frame) => FILE_URL.test(frame))) return frames.join('\n');
  const local = frames.filter((frame) => !/[( ](https?|ext):/.test(frame));
  return local.map((frame) => frame.replace(FILE_URL, (url) => toPath(url))).join('\n');
}

function traceOf(text: string): Trace {
  const known = traces.get(text);
  if (known) return known;
  const isOwn = (line: string): boolean => FRAME.test(line) && platform.isOwnFrame(line);
  const lines = text.split('\n');
  const kept = lines.filter((line) => !isOwn(line));
  const trace = {
    withoutOwnFrames: kept.join('\n'),
    hasOwnFrames: kept.length < lines.length,
    startsWithOwnFrame: isOwn(lines[1]!),
    forReport: joinForReport(kept.filter((line) => FRAME.test(line))),
  };
  if (traces.size === MAX_CACHED_TRACES) traces.clear();
  traces.set(text, trace);
  return trace;
}

/** Returns undefined if the error has no stack with frames in V8's format. */
function splitStackOf(error: unknown): SplitStack | undefined {
  const stack = propertyOf(error, 'stack');
  if (typeof stack !== 'string') return undefined;
  START_OF_FRAMES.lastIndex = endOfMessage(error, stack);
  const start = START_OF_FRAMES.exec(stack)?.index;
  if (start === undefined) return undefined;
  return { heading: stack.slice(0, start), frames: stack.slice(start) };
}

function stripOwnFramesOfOne(error: unknown): void {
  try {
    const stack = platform.readCachedStack?.(error) ?? splitStackOf(error);
    if (!stack) return;
    const trace = traceOf(stack.frames);
    lastStripped = { stack: stack.heading + trace.withoutOwnFrames, trace };
    if (trace.hasOwnFrames) (error as Error).stack = lastStripped.stack;
    // `assert.ok` quotes the source of its caller, which is the top stack frame.
    if (trace.startsWithOwnFrame) platform.fixAssertOkMessage?.(error as Error);
  } catch {
    // A frozen error stays as it is.
  }
}

/**
 * Removes our stack frames from the stacks of an error and of its nested errors, and our source
 * code from their messages.
 */
export function stripOwnFrames(error: unknown): void {
  for (const nested of nestedErrorsOf(error)) stripOwnFramesOfOne(nested.error);
  stripOwnFramesOfOne(error);
}

/** Returns all stack frames of an error, in V8's format. */
export function allFramesOf(error: unknown): string[] {
  const stack = propertyOf(error, 'stack');
  if (typeof stack !== 'string') return [];
  const lines = stack.slice(endOfMessage(error, stack)).split('\n');
  const frames = lines.filter((line) => FRAME.test(line));
  if (frames.length > 0) return frames;
  return lines
    .filter((it) => NAME_AT_URL.test(it))
    .map((it) => it.replace(NAME_AT_URL, V8_FRAME_TEMPLATE));
}

/** Returns the stack frames of an error that lie outside this package. */
export const externalFramesOf = (error: unknown): string[] =>
  allFramesOf(error).filter((frame) => !platform.isOwnFrame(frame));

/** Returns those frames as one text for the accumulator, with paths that an editor can open. */
export function framesForReport(error: unknown): string {
  if (lastStripped && propertyOf(error, 'stack') === lastStripped.stack)
    return lastStripped.trace.forReport;
  return joinForReport(externalFramesOf(error));
}
