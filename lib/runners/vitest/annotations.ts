// Puts the failures inside `warn` among a Vitest test's annotations.

import type { Task } from './internals';

export class Annotations {
  /** The annotations that Vitest is still sending. It would not wait for those from hooks. */
  private readonly sending: PromiseLike<unknown>[] = [];

  constructor(private readonly test: Task) {}

  readonly addWarning = (text: string): void => {
    const { context, result } = this.test;
    const { state } = result!;
    // Vitest refuses to annotate a test that has failed, or that is in its teardown.
    result!.state = 'run';
    try {
      // The warning has been printed, so nothing is lost if Vitest cannot store it.
      const sent = context?.annotate?.(text, 'warning').then(undefined, () => {});
      if (sent) this.sending.push(sent);
    } finally {
      result!.state = state;
    }
  };

  /** Returns undefined if there is nothing to wait for. */
  waitUntilSent(): Promise<unknown> | undefined {
    return this.sending.length > 0 ? Promise.all(this.sending.splice(0)) : undefined;
  }
}
