import { AsyncResource } from 'node:async_hooks';

/**
 * The async context in which it was created. The farm's loop runs in whichever context last woke
 * it, so a call's listeners, and the parent's functions that it calls, are run in this one.
 */
export class CallerContext extends AsyncResource {
  /** Set inside one of the parent's functions, to the worker that is waiting for its answer. */
  neededBy: number | undefined = undefined;

  /** @param isBlocked Whether the caller waits in `sync`, so that no promise can settle. */
  constructor(readonly isBlocked = false) {
    super('SoftAssertCall');
  }

  /** Tells `jest --detectOpenHandles` that this keeps no process alive. */
  hasRef(): boolean {
    return false;
  }
}
