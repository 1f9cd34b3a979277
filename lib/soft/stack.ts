// Parses stack traces, and keeps this package's stack frames out of the errors that users see.

import { propertyOf } from '../errors';
import { platform } from './platform';

/** A position in source code. Lines and columns count from 1. */
export interface CallSite {
  file: string;
  line: number;
  column: number;
}

const FRAME = /^\s+at /;
/** Captures the position in `at name (file:line:column)` or `at file:line:column`. */
const CALL_SITE = /^\s+at (?:async )?(?:.*? \((?=.*\)$))?(.+):(\d+):(\d+)\)?$/;
/** Firefox and Safari write a stack frame as `name@url:line:column`. */
const NAME_AT_URL = /^(.*?)@([\w-]+:\/\/.*:\d+:\d+)$/;
const V8_FRAME_TEMPLATE = '    at $1 ($2)';

const isOwnFrameLine = (line: string): boolean => FRAME.test(line) && platform.isOwnFrame(line);

/** Returns undefined for a stack frame that has no position, such as that of a native function. */
export function parseCallSite(frame: string): CallSite | undefined {
  const [, file, line, column] = CALL_SITE.exec(frame) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}

/** Removes our stack frames from the error's stack, and our source code from its message. */
export function stripOwnFrames(error: unknown): void {
  try {
    const target = error as Error;
    if (typeof target.stack !== 'string') return;
    const lines = target.stack.split('\n');
    const kept = lines.filter((line) => !isOwnFrameLine(line));
    if (kept.length === lines.length) return;
    target.stack = kept.join('\n');
    if (isOwnFrameLine(lines.find((line) => FRAME.test(line))!))
      // `assert.ok` quotes the source of its caller, which is the top stack frame.
      platform.fixAssertOkMessage?.(target);
  } catch {
    // A frozen error stays as it is.
  }
}

/**
 * Returns all stack frames of an error, in V8's format. The message is skipped, because it may have
 * lines that look like stack frames.
 */
export function allFramesOf(error: unknown): string[] {
  const [stack, message] = [propertyOf(error, 'stack'), propertyOf(error, 'message')];
  if (typeof stack !== 'string') return [];
  const at = typeof message === 'string' && message.includes('\n') ? stack.indexOf(message) : -1;
  const lines = stack.slice(at < 0 ? 0 : at + (message as string).length).split('\n');
  const frames = lines.filter((line) => FRAME.test(line));
  if (frames.length > 0) return frames;
  return lines
    .filter((it) => NAME_AT_URL.test(it))
    .map((it) => it.replace(NAME_AT_URL, V8_FRAME_TEMPLATE));
}

/** Returns the stack frames of an error that lie outside this package. */
export const externalFramesOf = (error: unknown): string[] =>
  allFramesOf(error).filter((frame) => !platform.isOwnFrame(frame));
