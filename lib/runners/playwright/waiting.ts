// Makes a test wait while a failure's screenshot is taken and its `onFailure` listeners run, so
// that they see the page as it was. A failure is reported the same without anything in this file,
// so a private name that Playwright no longer has is no error here.

import { defaultRecorder as recorder } from '../../soft/recorder';
import type { AnyFunction } from '../../soft/test-function';
import { defineHiddenMethod } from '../runner-access';
import {
  connectionPrototype,
  isOfPage,
  SEND_COMMAND,
  type Step,
  stepOf,
  zonePrototype,
  type Load,
} from './internals';

/** Resolves when commands to pages may be sent again. Undefined while none need wait. */
let resumption: Promise<unknown> | undefined;
let isConnectionPatched = false;

function patchConnection(load: Load): void {
  isConnectionPatched = true;
  const prototype = connectionPrototype(load);
  const send = prototype?.[SEND_COMMAND];
  if (!send) return;
  prototype[SEND_COMMAND] = function (...args) {
    if (!resumption || !isOfPage(args[0]) || recorder.current().isInListener)
      return send.apply(this, args);
    return resumption.then(() => send.apply(this, args));
  };
}

/**
 * Delays the test's commands to its pages until `work` has resolved. Nothing else can make a test
 * wait after a sync check. The commands of `onFailure` listeners are sent at once.
 */
export function delayCommands(load: Load, work: Promise<unknown>): void {
  if (!isConnectionPatched) patchConnection(load);
  const all = Promise.all([resumption, work]);
  resumption = all;
  void all.then(() => {
    if (resumption === all) resumption = undefined;
  });
}

/** The matcher's step that has just begun, and what its promise must wait for once it has ended. */
let startingMatcher: { step: Step; listening(): Promise<void> | undefined } | undefined;
let isZonePatched = false;

/**
 * Playwright runs a matcher in a zone that holds its step, and then returns `result.then(finish)`,
 * where `finish` completes that step. Only that call of `then` can make the user's promise wait.
 */
function patchZone(load: Load): void {
  isZonePatched = true;
  const prototype = zonePrototype(load);
  const run = prototype?.run;
  if (!run) return;
  prototype.run = function (fn) {
    const matcher = startingMatcher;
    if (!matcher || stepOf(this) !== matcher.step) return run.call(this, fn);
    startingMatcher = undefined;
    const result = run.call(this, fn);
    if (!(result instanceof Promise)) return result;
    // The matcher's own promise may be shared, so the method is defined on another.
    const own = result.then();
    defineHiddenMethod(own, 'then', (...handlers: AnyFunction[]) =>
      Promise.prototype.then.apply(own, handlers as []).then(matcher.listening),
    );
    return own;
  };
}

/**
 * Makes the promise of Playwright's own matcher, whose step has just begun, wait for `listening`.
 */
export function delayMatcher(
  load: Load,
  step: Step,
  listening: () => Promise<void> | undefined,
): void {
  if (!isZonePatched) patchZone(load);
  startingMatcher = { step, listening };
}
