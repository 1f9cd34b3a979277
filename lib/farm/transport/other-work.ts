// Finds out whether the parent has anything to wait for but one farm.

import { native } from '../../native';

/** A part of a farm that keeps the event loop alive. */
export interface KeepsAlive {
  /** Stops doing so until the returned function is called. */
  suspendKeepAlive(): () => void;
}

/**
 * Returns false only if the process would exit now were it not for `owned`. No timer, socket, child
 * or request for I/O can then settle a promise. A runtime that cannot tell gives true.
 */
export function hasOtherWork(owned: KeepsAlive[]): boolean {
  const restores = owned.map((it) => it.suspendKeepAlive());
  try {
    // libuv does not count Node's timers while one of them is running, as the caller's is.
    return (
      process.getActiveResourcesInfo().includes('Timeout') || native().eventLoopState().isAlive
    );
  } catch {
    return true;
  } finally {
    for (const restore of restores) restore();
  }
}
