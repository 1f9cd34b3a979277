// Keeps this package out of the errors that users see.

import { propertyOf } from '../errors';
import { platform } from './platform';

export interface CallSite {
  file: string;
  line: number;
  column: number;
}

const FRAME = /^\s+at /;
const CALL_SITE = /^\s+at (?:async )?(?:.*? \((?=.*\)$))?(.+):(\d+):(\d+)\)?$/;
/** How Firefox and Safari write a frame. */
const NAME_AT_URL = /^(.*?)@([\w-]+:\/\/.*:\d+:\d+)$/;
const V8_FRAME_TEMPLATE = '    at $1 ($2)';

const isOwnFrameLine = (line: string): boolean => FRAME.test(line) && platform.isOwnFrame(line);

export function parseCallSite(frame: string): CallSite | undefined {
  const [, file, line, column] = CALL_SITE.exec(frame) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}

/** Removes our frames from the error's stack, and our source from its message. */
export function stripOwnFrames(error: unknown): void {
  try {
    const target = error as Error;
    if (typeof target.stack !== 'string') return;
    const lines = target.stack.split('\n');
    const kept = lines.filter((line) => !isOwnFrameLine(line));
    if (kept.length === lines.length) return;
    target.stack = kept.join('\n');
    if (isOwnFrameLine(lines.find((line) => FRAME.test(line))!))
      platform.fixAssertOkMessage?.(target);
  } catch {
    // A frozen error stays as it is.
  }
}

/** The frames of an error's stack, ours too. Its message may look like frames. */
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

export const externalFramesOf = (error: unknown): string[] =>
  allFramesOf(error).filter((frame) => !platform.isOwnFrame(frame));
