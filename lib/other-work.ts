// Finds out whether a parent or a worker has anything to wait for but the other.

import { native } from './native';

/** Something of the farm's that keeps the event loop alive. */
export interface KeepsAlive {
  /** Stops doing so until the returned function is called. */
  suspendKeepAlive(): () => void;
}

interface Referenced {
  ref(): unknown;
  unref(): unknown;
  hasRef?(): boolean;
}

/** Implements `suspendKeepAlive`. A handle without `hasRef` must be referenced. */
export function suspendRefs(handles: (Referenced | null | undefined)[]): () => void {
  const referenced = handles.filter((handle) => handle?.hasRef?.() !== false);
  for (const handle of referenced) handle?.unref();
  return () => {
    for (const handle of referenced) handle?.ref();
  };
}

/**
 * Returns false only if the process or thread would exit now were it not for `owned`. No timer,
 * socket, child or request for I/O can then settle a promise. A runtime that cannot tell gives
 * true.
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
