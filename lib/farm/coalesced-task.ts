/**
 * A callback that runs once, later, however often it has been requested in the meantime.
 *
 * The task stops being pending before its callback starts. The callback may therefore request it
 * again, and a callback that throws does not keep later requests from working.
 */
export class CoalescedTask {
  isPending = false;

  /** @param schedule Arranges for its argument to be called later, as `setImmediate` does. */
  constructor(
    private readonly schedule: (run: () => void) => void,
    private readonly callback: () => void,
  ) {}

  request(): void {
    if (this.isPending) return;
    this.schedule(this.run);
    this.isPending = true;
  }

  private readonly run = (): void => {
    this.isPending = false;
    this.callback();
  };
}
