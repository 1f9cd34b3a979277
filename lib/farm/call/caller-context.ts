import { AsyncResource } from 'node:async_hooks';

/**
 * The async context in which it was created. The farm's loop runs in whichever context last woke
 * it, so the listeners of a call are run in this one.
 */
export class CallerContext extends AsyncResource {
  constructor() {
    super('SoftAssertCall');
  }

  /** Tells `jest --detectOpenHandles` that this keeps no process alive. */
  hasRef(): boolean {
    return false;
  }
}
