// The stack of a call of `each`. An item's error seldom reaches that far: our own frames use up
// `Error.stackTraceLimit`, and an async item has no caller on its stack.

import { firstLine } from './plain-text';
import { framesForReport } from './stack';

export class Callers {
  private readonly trace = {};
  private frames: string | undefined;
  private firstFrame = '';

  /**
   * @param callee The running function whose callers are wanted.
   * @param outer The callers of an enclosing `each`.
   */
  constructor(
    callee: (...args: never[]) => unknown,
    private readonly outer: Callers | undefined,
  ) {
    Error.captureStackTrace(this.trace, callee);
  }

  /** Returns an error's stack frames, followed by these. */
  appendTo(frames: string): string {
    if (this.frames === undefined) {
      const own = framesForReport(this.trace);
      this.frames = this.outer?.appendTo(own) ?? own;
      this.firstFrame = firstLine(this.frames);
    }
    // The error's own stack may have been cut anywhere among these.
    const at = this.firstFrame ? frames.lastIndexOf(this.firstFrame) : -1;
    return (at < 0 ? `${frames}\n` : frames.slice(0, at)) + this.frames;
  }
}
