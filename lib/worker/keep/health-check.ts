// Decides whether a worker whose event loop has emptied is fit to be kept.

import type { Worker } from 'node:worker_threads';
import { builtin } from '../../builtin';
import { native } from '../../native';
import type { FarmEnd } from '../call-loop';
import type { WorkerConfig } from '../protocol';
import { callScope } from '../soft-failures';

/** The kinds of libuv handle that must not wait unattended, even if they are unreferenced. */
const HANDLE_NAMES: Record<string, string | undefined> = {
  fs_event: 'a file watcher',
  fs_poll: 'a file watcher',
  process: 'a child process',
  tcp: 'a server or a connection',
  udp: 'a UDP socket',
};

const cwd = process.cwd.bind(process);

/** Names a handle that a kept worker must not have, or returns undefined if there is none. */
function openHandle(): string | undefined {
  const { handles } = native().eventLoopState();
  // The parent wakes this worker on one pipe. Those of stdout and stderr are not active.
  const pipes = handles.filter(({ kind, isActive }) => kind === 'pipe' && isActive);
  const name = handles.map(({ kind }) => HANDLE_NAMES[kind]).find(Boolean);
  return name ?? (pipes.length > 1 ? 'a pipe or a local socket' : undefined);
}

export class HealthCheck {
  private readonly folder = cwd();
  private readonly threads = new Set<Worker>();

  constructor() {
    process.on('worker', (thread) => {
      // Node runs the hooks of `module.register` in a thread of its own, which is idle between
      // imports.
      if (thread.constructor.name === 'InternalWorker') return;
      this.threads.add(thread);
      thread.once('exit', () => this.threads.delete(thread));
    });
  }

  /** Returns why the worker must not be kept, or undefined if it may be. */
  problem({ isLoaded, hasHookFailed }: FarmEnd, { memoryLimit }: WorkerConfig): string | undefined {
    if (!isLoaded) return 'its module could not be loaded';
    if (hasHookFailed) return 'its setup or teardown has failed';
    if (cwd() !== this.folder) return 'it has changed its working folder';
    // The loop has one listener. A soft check in another would have no farm to report to.
    if (callScope() && process.listenerCount('exit') > 1)
      return 'it uses soft assertions, and has an exit listener';
    const heap = builtin<typeof import('node:v8')>('node:v8').getHeapStatistics();
    if (heap.used_heap_size > (memoryLimit ?? Infinity)) return 'its heap is over idleMemoryLimit';
    if (heap.used_heap_size > heap.heap_size_limit / 2) return 'its heap is over half of its limit';
    const handle = this.threads.size > 0 ? 'a thread' : openHandle();
    return handle && `it has left ${handle} open`;
  }
}
