// Node's own timers. User code fakes them, before or after this is loaded, so they are captured
// here, and one that is not Node's by then is replaced with what no fake reaches.

import { builtin } from './builtin';

type Scheduler = {
  wait(ms: number, options: { signal: AbortSignal; ref: boolean }): Promise<void>;
  yield(): Promise<void>;
};

/** How Bun's own functions read. A bound function or a proxy has no name there. */
const BUN_NATIVE_SOURCE = /^function \w+\(\) \{\s*\[native code\]\s*\}$/;

/** Takes a function for Node's by what its source mentions. A wrong "no" costs only speed. */
function isGenuine(fn: unknown, sourcePattern: RegExp): boolean {
  const source = typeof fn === 'function' ? Function.prototype.toString.call(fn) : '';
  return sourcePattern.test(source) || BUN_NATIVE_SOURCE.test(source);
}

/** Fakes replace the scheduler's own properties, never its class's. Bun's has no class. */
function realScheduler(): Scheduler {
  const { scheduler } = builtin<{ scheduler: Scheduler }>('node:timers/promises');
  const inherited = Object.getPrototypeOf(scheduler) as Partial<Scheduler>;
  const methods = inherited.wait ? (inherited as Scheduler) : scheduler;
  return { wait: methods.wait.bind(scheduler), yield: methods.yield.bind(scheduler) };
}

const timers = builtin<typeof import('node:timers')>('node:timers');
const { setTimeout, clearTimeout } = timers;
const timeoutsAreReal =
  isGenuine(setTimeout, /new Timeout\(/) && isGenuine(clearTimeout, /_onTimeout/);

export const setImmediate: (callback: () => void) => void = isGenuine(
  timers.setImmediate,
  /new Immediate\(/,
)
  ? timers.setImmediate
  : (callback) => void realScheduler().yield().then(callback);

export const nextTick: (callback: () => void) => void = isGenuine(process.nextTick, /\._exiting\b/)
  ? process.nextTick.bind(process)
  : setImmediate;

const uptime = process.uptime.bind(process);

/** Milliseconds since some moment. Unlike `Date` and `performance`, no library fakes it. */
export function now(): number {
  return uptime() * 1000;
}

export const MAX_DELAY = 2 ** 31 - 1;

export type Cancel = () => void;

/** Calls back after `ms`. With `ref: false` it keeps no process alive. */
export function after(ms: number, callback: () => void, { ref = true } = {}): Cancel {
  const delay = Math.min(Math.max(Math.ceil(ms), 0), MAX_DELAY);
  if (timeoutsAreReal) {
    const timer = setTimeout(callback, delay);
    if (!ref) timer.unref();
    return () => clearTimeout(timer);
  }
  const controller = new AbortController();
  const { signal } = controller;
  const fire = (): void => void (signal.aborted || callback());
  realScheduler().wait(delay, { signal, ref }).then(fire, fire);
  return () => controller.abort();
}

/**
 * Calls back after `ms`, and after I/O that is ready by then: a loop that was blocked must not take
 * a prompt answer for a late one.
 */
export function deadline(ms: number, callback: () => void): Cancel {
  let cancelled = false;
  const fire = (): void => {
    if (!cancelled) callback();
  };
  const cancel = after(ms, () => setImmediate(fire));
  return () => {
    cancelled = true;
    cancel();
  };
}

/** Makes an error from the user's listener uncaught, but not in the middle of a batch of results. */
export function rethrow(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}
