// The functions that take a farm. They are not methods, because a farm's methods are its module's
// exports, and any name that this package took could collide with one.

import type { Method } from '../../codec/messages';
import { codedError, propertyOf } from '../../errors';
import { checkTimeout, invalid, invalidArgument, isRecord } from '../../validate';
import { warnOnce } from '../../warn-once';
import type { CallControl } from '../call/call';
import type { Farm } from '../farm';
import { warnOfNearMisses } from '../option-warnings/near-misses';
import { readStream } from './stream';
import type {
  AcceptedCallOptions,
  Broadcast,
  CallOptions,
  Calls,
  FarmStats,
  RestartOptions,
  Streams,
} from '../types';

/**
 * What a `Worker`, or a result of `withOptions`, stands for: a farm, and the options for its calls.
 */
interface FarmView {
  farm: Farm;
  methods: readonly Method[];
  options: CallOptions;
}

/**
 * The property that leads from a public object to its view. Users may wrap a farm in a Proxy, which
 * hides private fields and may wrap any object that is read through it. So the property holds a
 * symbol, which a Proxy passes on unchanged, and `views` maps that to the view.
 */
const TOKEN = Symbol('farm');
const views = new WeakMap<symbol, FarmView>();

/** @internal */
export function registerView(target: object, view: FarmView): void {
  const token = Symbol();
  views.set(token, view);
  Object.defineProperty(target, TOKEN, { value: token });
}

/** @internal */
export function unlessEnded(farm: Farm): Farm {
  if (!farm.ended) return farm;
  throw codedError('ERR_FARM_ENDED', 'Farm is ended, no more calls can be done to it');
}

/** @internal */
export function viewOf(target: object): FarmView {
  const view = views.get(propertyOf(target, TOKEN) as symbol);
  if (!view) throw invalidArgument('farm', 'a Worker, or what withOptions() made of one', target);
  return view;
}

/**
 * Returns an object that has each of the farm's methods, implemented by `call`.
 * @internal
 */
export function wrapMethods<T>(
  { farm, methods, options }: FarmView,
  call: (farm: Farm, method: Method, args: unknown[], control: CallControl) => unknown,
): T {
  const entry = (method: Method): [string, unknown] => [
    method.name!,
    (...args: unknown[]) => call(unlessEnded(farm), method, args, options),
  ];
  return Object.fromEntries(methods.map(entry)) as T;
}

/**
 * Throws for an invalid option. Undefined options are left out, so that they do not override those
 * of an earlier `withOptions`.
 */
function checkedOptions(options: AcceptedCallOptions): CallOptions {
  if (typeof options !== 'object' || options === null)
    throw invalidArgument('options', 'an object', options);
  const { timeout, signal, transfer, onMessage, parent } = options;
  const check = (name: keyof CallOptions, allowed: string, good: boolean): void => {
    if (options[name] !== undefined && !good)
      throw invalid('ERR_INVALID_OPTION', name, allowed, options[name]);
  };
  checkTimeout('timeout', timeout);
  check(
    'signal',
    'an AbortSignal',
    typeof signal?.addEventListener === 'function' && 'aborted' in signal,
  );
  check(
    'transfer',
    'an array of objects',
    Array.isArray(transfer) && transfer.every((item) => Object(item) === item),
  );
  check('onMessage', 'a function', typeof onMessage === 'function');
  check('parent', 'an object with functions', isRecord(parent));
  warnOfNearMisses('call', options);
  return Object.fromEntries(
    Object.entries({ timeout, signal, transfer, onMessage, parent }).filter(
      ([, value]) => value !== undefined,
    ),
  );
}

/**
 * The farm's methods, with a timeout, an abort signal, things to transfer, a listener or
 * functions of the parent's. The result can be given to `sync`, `stream`, `broadcast` or
 * `withOptions` instead of the farm.
 *
 * @example
 * await withOptions(farm, { timeout: 5000 }).transform(source);
 */
export function withOptions<F extends object>(farm: F, options: AcceptedCallOptions): Calls<F> {
  const outer = viewOf(farm);
  const view = { ...outer, options: { ...outer.options, ...checkedOptions(options) } };
  const target = wrapMethods<Calls<F>>(view, (farm, method, args, control) =>
    farm.call(method, args, control),
  );
  registerView(target, view);
  return target;
}

/**
 * The farm's generator functions, sync or async. A call is made when its first item is asked for,
 * and holds its worker until the generator ends or the reader leaves its loop.
 *
 * @example
 * for await (const row of stream(farm).rows(file)) console.log(row);
 */
export function stream<F extends object>(farm: F): Streams<F> {
  return wrapMethods(viewOf(farm), readStream);
}

/** The farm's methods, each run once on every worker. The results are in the workers' order. */
export function broadcast<F extends object>(farm: F): Broadcast<F> {
  const view = viewOf(farm);
  const { transfer } = view.options;
  if (transfer?.length)
    throw invalid('ERR_INVALID_OPTION', 'transfer', 'empty for a broadcast', transfer);
  return wrapMethods(view, (farm, method, args, control) => farm.callEach(method, args, control));
}

/**
 * Replaces every worker, as after an edit in watch mode. Running calls finish on the old workers,
 * and all others run on new ones. Resolves when no old worker is left.
 *
 * @example
 * await restart(farm, { setupArgs: [await readConfig()] });
 */
export async function restart(farm: object, options: RestartOptions = {}): Promise<void> {
  const view = viewOf(farm);
  if (!isRecord(options))
    throw invalidArgument('options', 'an object, such as { setupArgs }', options);
  const setupArgs = options.setupArgs ?? undefined;
  if (setupArgs !== undefined && !Array.isArray(setupArgs))
    throw invalid('ERR_INVALID_OPTION', 'setupArgs', 'an array', setupArgs);
  for (const name of Object.keys(options).filter((key) => key !== 'setupArgs'))
    warnOnce(`restart() ignores the option ${name}. It can only change setupArgs`);
  return unlessEnded(view.farm).restart(setupArgs);
}

/** What the farm is doing, and has done. */
export function stats(farm: object): FarmStats {
  return viewOf(farm).farm.stats();
}

/** Resolves when no call is waiting or running. It never rejects for a call that failed. */
export function drain(farm: object): Promise<void> {
  return viewOf(farm).farm.drain();
}
