// Catches the failures that nobody takes: it fails the test file under Jest and Vitest, and
// otherwise the process.

import { writeSync } from 'node:fs';
import { circusState } from '../runners/circus';
import { onFileEnd } from '../runners/vitest-file';
import { bareError, Batch } from './batch';
import type { Circumstances } from './describe';
import { shared, sharedIfAny } from '../shared';
import type { WorkerHooks } from '../worker/protocol';

const UNFLUSHED = 'Soft assertions failed, and nobody flushed them.';
const LATE = 'A soft assertion failed after its test or scope had ended.';

function print(text: string): void {
  try {
    writeSync(2, `\n${text}\n`);
  } catch {
    console.error(text);
  }
}

export class SafetyNet {
  /** Every batch that has not been reported, and why it would be lost. */
  private readonly held = new Map<Batch, string>();
  private readonly watched = new WeakSet<object>();
  private failed = false;
  /** Stands in Jest's list of the file's errors for as long as anything is held. */
  private standIn: Error | undefined;
  private jestIsDone = false;

  hold(batch: Batch, reason = UNFLUSHED): void {
    this.held.set(batch, reason);
    if (!this.failJestFile() && !onFileEnd(() => this.drain())) this.failAtExit();
  }

  release(batch: Batch): void {
    this.held.delete(batch);
    if (this.held.size > 0 || !this.standIn) return;
    const errors = circusState()?.unhandledErrors ?? [];
    if (errors.includes(this.standIn)) errors.splice(errors.indexOf(this.standIn), 1);
    this.standIn = undefined;
  }

  late(error: unknown, how: Circumstances, limit: number): void {
    const batch = new Batch(limit);
    batch.add(error, how);
    this.held.set(batch, LATE);
    if (this.failJestFile() || onFileEnd(() => this.drain())) return;
    this.held.delete(batch);
    const worker = sharedIfAny<WorkerHooks>('worker');
    if (worker) return worker.stray(batch);
    // Now, because the process may be far from its end.
    this.failed = true;
    print(`${LATE}\n${batch.report()}`);
    this.failAtExit();
  }

  /** The caller must report what it gets. */
  takeAll(): Batch[] {
    const batches = [...this.held.keys()];
    this.held.clear();
    return batches;
  }

  private text(): string {
    return Array.from(this.held, ([batch, reason]) => `${reason}\n${batch.report()}`).join('\n\n');
  }

  private drain(): Error | undefined {
    const text = this.text();
    this.held.clear();
    return text ? bareError(text) : undefined;
  }

  /** Jest gives a test file no exit event, but reads this list when the file ends. */
  private failJestFile(): boolean {
    const state = circusState();
    if (!state || this.jestIsDone) return false;
    if (!this.standIn) {
      let text: string | undefined;
      const get = (): string => {
        this.jestIsDone = true;
        return (text ??= this.drain()?.message ?? '');
      };
      const lazy = { get, set: (value: string) => (text = value), configurable: true };
      // Not a real error, whose stack V8 would format, and so read, when it is redefined.
      this.standIn = Object.create(Error.prototype, { message: lazy, stack: lazy }) as Error;
      state.unhandledErrors.push(this.standIn);
    }
    return true;
  }

  private failAtExit(): void {
    const host = circusState()?.parentProcess ?? process;
    const fail = (): void => {
      const error = this.drain();
      if (error) print(error.message);
      if (error || this.failed) host.exitCode = Number(host.exitCode) || 1;
    };
    if (this.watched.has(host)) return;
    this.watched.add(host);
    // Not a listener: a later one may flush, or set the exit code to 0, as Mocha's does.
    const emit = host.emit as (this: unknown, ...args: unknown[]) => boolean;
    host.emit = function (this: unknown, ...args: unknown[]): boolean {
      try {
        return emit.apply(this, args);
      } finally {
        if (args[0] === 'exit') fail();
      }
    } as typeof host.emit;
  }
}

export const safetyNet = shared('safety net', () => new SafetyNet());
