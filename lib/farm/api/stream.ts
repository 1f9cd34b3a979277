// The caller's side of `stream()`. lib/worker/call-controller.ts is the worker's side.

import type { Method } from '../../codec/messages';
import { MAX_UNREAD_ITEMS } from '../../worker/protocol';
import type { CallControl, StreamBuffer } from '../call/call';
import { addCallSite, captureFrames } from '../call/call-site';
import type { Farm } from '../farm';

/** The items that have arrived and not been read. The worker pauses at `MAX_UNREAD_ITEMS`. */
class ItemBuffer implements StreamBuffer {
  private readonly queue: unknown[] = [];
  consumed = 0;
  isCallOpen = false;
  private reportProgress: (() => void) | undefined;
  private resolveChange: (() => void) | undefined;

  get hasUnread(): boolean {
    return this.queue.length > 0;
  }

  push(item: unknown, reportProgress: () => void): void {
    this.reportProgress = reportProgress;
    this.queue.push(item);
    this.notify();
  }

  onCallOpened(): void {
    this.isCallOpen = true;
  }

  onCallClosed(): void {
    this.isCallOpen = false;
    this.notify();
  }

  take(): unknown {
    const item = this.queue.shift();
    // A report wakes the worker, so it is sent only for a batch of items, or when none is left.
    if (++this.consumed % (MAX_UNREAD_ITEMS / 2) === 0 || this.queue.length === 0)
      this.reportProgress?.();
    return item;
  }

  notify(): void {
    this.resolveChange?.();
  }

  nextChange(): Promise<void> {
    return new Promise((resolve) => (this.resolveChange = resolve));
  }
}

/** Makes the call, and yields its items. Leaving the loop early aborts the call. */
export async function* readStream(
  farm: Farm,
  method: Method,
  args: unknown[],
  control: CallControl,
): AsyncGenerator<unknown, unknown, undefined> {
  const items = new ItemBuffer();
  const stopWorker = new AbortController();
  const { signal } = control;
  const forward = (): void => stopWorker.abort(signal!.reason);
  signal?.throwIfAborted();
  signal?.addEventListener('abort', forward);

  const result = farm.call(method, args, { ...control, stream: items, signal: stopWorker.signal });
  let isSettled = false;
  const finish = (): void => {
    isSettled = true;
    items.notify();
  };
  result.then(finish, finish);
  try {
    for (;;) {
      signal?.throwIfAborted();
      if (items.hasUnread) {
        try {
          yield items.take();
        } finally {
          // The reader resumes this generator on its own stack, which may be nearly full.
          await undefined;
        }
      } else if (isSettled) return await result;
      else await items.nextChange();
    }
  } catch (error) {
    addCallSite(error, captureFrames());
    throw error;
  } finally {
    signal?.removeEventListener('abort', forward);
    stopWorker.abort();
    // Wait until the worker's generator has run its own `finally`, or the worker has been killed.
    while (items.isCallOpen) await items.nextChange();
  }
}
