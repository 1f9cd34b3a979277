// The parts of Mocha that we use.

import type { AnyFunction } from '../../soft/test-function';

export type Callback = (error?: unknown, ...rest: unknown[]) => void;

export interface Runnable {
  type: 'test' | 'hook';
  fn?: AnyFunction;
  pending: boolean;
  state?: string;
  err?: unknown;
  titlePath(): string[];
  retries(): number;
  run(this: Runnable, callback: Callback): unknown;
}

export interface Runner {
  suite: { root: boolean; _createHook(title: string, fn: () => void): Runnable };
  test?: Runnable;
  emit(event: string, ...args: unknown[]): boolean;
  fail(runnable: Runnable, error: unknown, force?: boolean): void;
  hook(this: Runner, name: string, callback: Callback): void;
  hookDown(this: Runner, name: string, callback: Callback): void;
  hookUp(this: Runner, name: string, callback: Callback): void;
}

export interface Mocha {
  Runnable: { new (): Runnable; prototype: Runnable };
  Runner: { prototype: Runner };
}
