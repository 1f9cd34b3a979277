// The fallback for `deno test`, which runs each file in an isolate of its own and ignores that
// isolate's exit code. Failures are thrown from the file's last `afterAll` hook. Deno skips that
// hook if another `afterAll` has thrown, or if this package was first loaded inside a test. A listener
// for the `unload` event then reports the failures.

import { platform } from '../../soft/platform';
import type { FallbackFactory } from '../fallback';
import { deno, isDenoTest } from './internals';
import { printable } from './printed-errors';

export const denoFallback: FallbackFactory = (unreported) => {
  if (!isDenoTest) return undefined;
  const { test, exit } = deno!;
  // These hooks run last to first. A Deno older than 2.5 has none.
  test.afterAll?.(async () => {
    await unreported.settle();
    const error = unreported.takeAsError();
    if (error) throw printable(error);
  });
  // Deno shows one uncaught error for each file, so throwing here could hide the user's own.
  const onUnload = (): void => {
    const error = unreported.takeAsError();
    if (!error) return;
    platform.printMessage(error.message);
    exit(1);
  };
  const events = globalThis as unknown as EventTarget;
  events.addEventListener('unload', onUnload);
  // This moves the listener behind the user's, which may make checks or have cleaning up to do.
  events.addEventListener('beforeunload', () => {
    events.removeEventListener('unload', onUnload);
    events.addEventListener('unload', onUnload);
  });
  return () => true;
};
