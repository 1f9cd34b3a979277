// Timers that tests cannot fake. Fake-timer libraries replace Node's functions, before or after
// this file is loaded. The functions are therefore captured here, and any that has already been
// faked is rebuilt on the scheduler of `timers/promises`.

import { builtin } from './builtin';

type Scheduler = {
  wait(ms: number, options: { signal: AbortSignal; ref: boolean }): Promise<void>;
  yield(): Promise<void>;
};

/**
 * Matches the source text of Bun's own functions. The pattern requires a name, because a bound
 * function or a Proxy, which may be a fake, also shows `[native code]` but has no name there.
 */
const BUN_NATIVE_SOURCE = /^function \w+\(\) \{\s*\[native code\]\s*\}$/;

/**
 * Recognises the runtime's own function by its source. `sourcePattern` matches a part of the source
 * of Node's function. A real function that is mistaken for a fake is only rebuilt without need.
 */
function isGenuine(fn: unknown, sourcePattern: RegExp): boolean {
  const source = typeof fn === 'function' ? Function.prototype.toString.call(fn) : '';
  return sourcePattern.test(source) || BUN_NATIVE_SOURCE.test(source);
}

/**
 * Fake timers set their methods on the `scheduler` object itself, so its prototype still has the
 * real ones. In Bun, the prototype has no such methods.
 */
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

/**
 * Returns monotonic milliseconds. Fake timers replace `Date` and `performance`, but not `uptime`.
 */
export function now(): number {
  return uptime() * 1000;
}

/** The longest delay that `setTimeout` accepts. A longer one would fire after 1 ms. */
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
 * Calls back after `ms`, but only once the I/O that is ready by then has been handled. If the event
 * loop was blocked, an answer that came in time is then seen before its deadline fires.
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

/**
 * Raises an error as an uncaught exception, after the running code has returned. If both `nextTick`
 * and `setImmediate` were faked before this file was loaded, it is an unhandled rejection instead.
 */
export function rethrow(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}
