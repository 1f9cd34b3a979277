// Makes an assertion library soft, for `proxy` and `expect.soft`. An assertion is a chain of
// property reads and calls, such as `expect(1).to.equal(2)`, and any link of it may throw. So the
// library is wrapped in a proxy that catches errors, and so is each value along the chain.

import { isThenable } from '../errors';
import { sharedIfAny } from '../shared';
import { createFacade } from './facade';
import { platform } from './platform';
import { createInert, INERT } from './inert';

/** Receives the errors that checks throw. `Recorder.createSink` makes one. */
export interface FailureSink {
  /**
   * Records `error` if it is an assertion failure or `isAlwaysFailure` is set, and otherwise throws
   * it. Inside `hard`, every error is thrown. Returns a promise if an `onFailure` listener is
   * async.
   */
  capture(error: unknown, isAlwaysFailure?: boolean): Promise<void> | undefined;
  /**
   * Like `capture`, for an async check. The returned promise resolves with undefined where
   * `capture` would record, and rejects where it would throw. An error in `recordedErrors` is
   * skipped: another link of the chain has recorded it.
   */
  captureAsync(
    check: PromiseLike<unknown>,
    isAlwaysFailure?: boolean,
    recordedErrors?: Set<unknown>,
  ): Promise<unknown>;
}

type Callable = (...args: unknown[]) => unknown;

const ignore = (): void => {};

// A proxy must report the frozen properties of its target unchanged, so it could not wrap them. The
// target is therefore one of these dummies, which have none, and the handler holds the value. The
// function is bound so that it has no `prototype` property, which the proxy would have to report.
const DUMMY_OBJECT = {};
const DUMMY_FUNCTION = function () {}.bind(undefined);

/** Matches the `toString` tags of built-in objects that hold data. */
const DATA_TAG =
  /^\[object (\w*Array(Buffer)?|Error|Date|RegExp|(Weak)?(Map|Set)|DataView|NodeList|URL\w*|Headers|Request|Response|Blob|File|FormData)\]$/;

/**
 * Whether a value is plain data, on which no assertion can follow, and so is returned unwrapped.
 * That includes DOM nodes, and asymmetric matchers such as `expect.any(Number)`.
 */
function isData(value: object): boolean {
  if (platform.isProxy?.(value)) return false;
  const tag = Object.prototype.toString.call(value);
  if (tag === '[object Object]') return 'asymmetricMatch' in value || 'nodeType' in value;
  return DATA_TAG.test(tag) || 'nodeType' in value;
}

/**
 * Whether a thenable is a check that is running already. Any other thenable may be lazy, as an HTTP
 * request or a database query is, and would start if we called its `then`.
 */
function isRunningCheck(value: object): boolean {
  // `__flags` marks a link of chai, and the class of a should.js link ends in `Assertion`.
  if ('__flags' in value || /^Promise$|Assertion$/.test(String(value.constructor?.name)))
    return true;
  // Vitest's async matchers return an ordinary object that is tagged as a promise.
  return !platform.isPromise(value) && Reflect.get(value, Symbol.toStringTag) === 'Promise';
}

/** Wraps one value of an assertion chain, and is the handler of that value's proxy. */
export class ChainLink implements ProxyHandler<object> {
  /** What the user's code gets instead of the value. */
  readonly proxy: object;
  /** The value is also a thenable, as the links of chai-as-promised and supertest are. */
  private isThenable = false;
  /**
   * The outcome of a thenable value. It is not asked for until the check is known to be running.
   */
  private outcome: Promise<unknown> | undefined = undefined;
  /**
   * The errors that this chain's thenable links have recorded. They may all reject with one error.
   */
  private recordedErrors: Set<unknown> | undefined = undefined;

  /**
   * @param parent The link whose property `value` is. Undefined for a call's result or a library.
   * @param key The name of that property.
   * @param memberCache The links of this value's properties. Only the library's own objects have a
   *   cache, because they are used again and again. A call's result is used once.
   */
  constructor(
    private readonly sink: FailureSink,
    readonly value: object,
    private readonly parent: ChainLink | undefined,
    private readonly key: PropertyKey | undefined,
    readonly memberCache: Map<PropertyKey, ChainLink> | undefined,
  ) {
    const isFunction = typeof value === 'function';
    this.proxy = new Proxy(isFunction ? DUMMY_FUNCTION : DUMMY_OBJECT, this);
    // A facade lists the function's properties once, which is wrong for a library's own proxy. A
    // browser cannot tell whether a value is a proxy, so no facade is made there.
    if (isFunction && memberCache && platform.isProxy?.(value) === false)
      this.proxy = createFacade(this);
  }

  /** Returns the real `this` for a call. Private fields and internal slots fail through a proxy. */
  unwrapReceiver(self: unknown): unknown {
    const { parent } = this;
    return parent !== undefined && self === parent.proxy ? parent.value : self;
  }

  /**
   * Whether the value is a matcher in Jest's style. Whatever a matcher throws counts as its
   * failure, because most matchers reject a missing value with a plain error.
   */
  private get isMatcher(): boolean {
    const { key, parent } = this;
    return typeof key === 'string' && /^to[A-Z]/.test(key) && 'toEqual' in parent!.value;
  }

  handleError(error: unknown): unknown {
    const listening = this.sink.capture(error, this.isMatcher);
    return listening ? createInert(listening) : INERT;
  }

  private trackOutcome(isAlwaysFailure = false): Promise<unknown> {
    return (this.outcome ??= this.sink.captureAsync(
      this.value as PromiseLike<unknown>,
      isAlwaysFailure,
      this.recordedErrors,
    ));
  }

  get(_target: object, key: PropertyKey): unknown {
    if (this.isThenable) {
      if (key === 'then' || key === 'catch' || key === 'finally') {
        return (...args: unknown[]): unknown => {
          const outcome = this.trackOutcome();
          return Reflect.apply(outcome[key], outcome, args);
        };
      }
      // The chain continues, so nobody will await this link. Its outcome must not become an
      // unhandled rejection, because the last link rejects with the same error.
      if (typeof key === 'string') this.outcome?.catch(ignore);
    }
    let member: unknown;
    try {
      member = (this.value as Record<PropertyKey, unknown>)[key];
    } catch (error) {
      return this.handleError(error);
    }
    const cached = this.memberCache?.get(key);
    if (cached !== undefined && cached.value === member) return cached.proxy;
    // These are compared by identity, as by `instanceof`, so they are not wrapped.
    if (key === 'prototype' || key === 'constructor') return member;
    // A runner writes an inline snapshot to the file and line at the top of the stack, which must
    // therefore be the user's.
    if (key === 'toMatchInlineSnapshot' || key === 'toThrowErrorMatchingInlineSnapshot')
      platform.hideOwnFrames();
    // Jest's snapshot matchers throw nothing, unless its adapter makes them.
    if (typeof key === 'string' && key.endsWith('Snapshot') && typeof member === 'function')
      member = sharedIfAny<Callable>('make snapshot matcher throw')?.(member) ?? member;
    return this.wrap(member, key);
  }

  apply(_target: object, self: unknown, args: unknown[]): unknown {
    let result: unknown;
    try {
      result = Reflect.apply(this.value as Callable, this.unwrapReceiver(self), args);
    } catch (error) {
      return this.handleError(error);
    }
    return result === undefined ? result : this.wrap(result, undefined);
  }

  construct(_target: object, args: unknown[], target: unknown): object {
    const Class = this.value as Callable;
    try {
      // A subclass's `super()` needs the instance itself.
      if (target !== this.proxy)
        return Reflect.construct(Class, args, target as Callable) as object;
      return this.wrap(Reflect.construct(Class, args), undefined) as object;
    } catch (error) {
      return this.handleError(error) as object;
    }
  }

  set(_target: object, key: PropertyKey, value: unknown): boolean {
    return Reflect.set(this.value, key, value);
  }

  has(_target: object, key: PropertyKey): boolean {
    return key in this.value;
  }

  deleteProperty(_target: object, key: PropertyKey): boolean {
    return Reflect.deleteProperty(this.value, key);
  }

  defineProperty(_target: object, key: PropertyKey, descriptor: PropertyDescriptor): boolean {
    return Reflect.defineProperty(this.value, key, descriptor);
  }

  ownKeys(): (string | symbol)[] {
    return Reflect.ownKeys(this.value);
  }

  getOwnPropertyDescriptor(_target: object, key: PropertyKey): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.value, key);
    if (descriptor === undefined) return undefined;
    // A getter, so that a copy made from descriptors, as by an `import *` helper, is soft too.
    const get = (): unknown => this.get(this.value, key);
    return { get, enumerable: descriptor.enumerable, configurable: true };
  }

  getPrototypeOf(): object | null {
    return Reflect.getPrototypeOf(this.value);
  }

  /** All proxies share the two dummy targets, so those must never be frozen. */
  preventExtensions(): boolean {
    return false;
  }

  setPrototypeOf(_target: object, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.value, prototype);
  }

  /**
   * Returns what the user's code gets for `value`, which is the property `key` of this link's
   * value, or with no key, the result of calling it.
   */
  wrap(value: unknown, key: PropertyKey | undefined): unknown {
    const isFunction = typeof value === 'function';
    if (!isFunction && (typeof value !== 'object' || value === null)) return value;
    if (value === INERT || (!isFunction && isData(value))) return value;
    const memberCache = key === undefined ? undefined : this.memberCache;
    // An error class such as `AssertionError` is compared by identity, so it is not wrapped.
    if (memberCache && isFunction && isErrorClass(value)) return value;
    // A function that was read as a property is a method, and is never treated as a thenable. The
    // `in` comes first, because some assertion chains throw when an unknown property is read.
    const thenable = (!isFunction || key === undefined) && 'then' in value && isThenable(value);
    const isRunning = thenable && isRunningCheck(value);
    // A promise with no properties of its own ends the chain, and needs no proxy.
    if (isRunning && platform.isPromise(value) && Object.keys(value).length === 0) {
      return this.sink.captureAsync(value, this.isMatcher);
    }
    const parent = key === undefined ? undefined : this;
    const link = new ChainLink(this.sink, value, parent, key, memberCache && new Map());
    link.isThenable = thenable;
    link.recordedErrors = thenable ? (this.recordedErrors ?? new Set()) : this.recordedErrors;
    if (isRunning) void link.trackOutcome(this.isMatcher);
    if (!thenable) memberCache?.set(key!, link);
    return link.proxy;
  }
}

function isErrorClass(value: object): boolean {
  const prototype: unknown = Reflect.getOwnPropertyDescriptor(value, 'prototype')?.value;
  return (
    typeof prototype === 'object' &&
    prototype !== null &&
    'name' in prototype &&
    'message' in prototype
  );
}

/** Returns a stand-in for `library` whose failures go to `sink`. */
export function softProxy<T>(sink: FailureSink, library: T): T {
  if (typeof library !== 'function' && (typeof library !== 'object' || library === null)) {
    return library;
  }
  if (platform.isPromise(library)) return sink.captureAsync(library) as T;
  return new ChainLink(sink, library, undefined, undefined, new Map()).proxy as T;
}

/** Does what `softProxy(sink, start)(argument)` does, without the cost of a facade and a cache. */
export function softCall(sink: FailureSink, start: object, argument: unknown): unknown {
  return new ChainLink(sink, start, undefined, undefined, undefined).apply(start, undefined, [
    argument,
  ]);
}
