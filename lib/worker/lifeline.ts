// Makes a worker process die with its parent. If the user has modules preloaded, which may never
// return, the parent has Node preload lifeline-preload.ts before them.

import { native } from '../native';
import type { ProcessInit } from './protocol';

/** Starts to watch the parent, and hides the flag that preloaded this file from user code. */
export function watchParent({ lifeline, preload }: ProcessInit): void {
  if (preload !== undefined) {
    // A child of this process would inherit the flag.
    const index = process.execArgv.indexOf(preload);
    const { NODE_OPTIONS } = process.env;
    if (index >= 0) process.execArgv.splice(index, 1);
    else if (NODE_OPTIONS) process.env.NODE_OPTIONS = NODE_OPTIONS.replace(preload, '');
  }
  native().dieWithParent(lifeline);
}
