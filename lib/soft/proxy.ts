// Makes a library soft, by standing in for it and for each link of a chain that starts from it.

import { isThenable } from '../errors';
import { createFacade } from './facade';
import { platform } from './platform';
import { INERT } from './inert';

/** Where a proxy's failures go. */
export interface FailureSink {
  /** Records an assertion failure, which any error is if `certain`. Throws anything else. */
  capture(error: unknown, isAlwaysFailure?: boolean): void;
  /**
   * The same for a check that is still running. A failed one resolves with `undefined`.
   * An error in `seen` has been recorded already, by another link of the same chain.
   */
  captureAsync(
    check: PromiseLike<unknown>,
    isAlwaysFailure?: boolean,
    recordedErrors?: Set<unknown>,
  ): Promise<unknown>;
}

type Callable = (...args: unknown[]) => unknown;

const ignore = (): void => {};

// A proxy must report its target's frozen properties unchanged. So the target is one of these,
// which have none, and the real value is in the handler.
const DUMMY_OBJECT = {};
const DUMMY_FUNCTION = function () {}.bind(undefined);

const DATA_TAG =
  /^\[object (\w*Array(Buffer)?|Error|Date|RegExp|(Weak)?(Map|Set)|DataView|NodeList|URL\w*|Headers|Request|Response|Blob|File|FormData)\]$/;

/** A value that a library hands back, as opposed to a link on which assertions may follow. */
function isData(value: object): boolean {
  if (platform.isProxy?.(value)) return false;
  const tag = Object.prototype.toString.call(value);
  if (tag === '[object Object]') return 'asymmetricMatch' in value || 'nodeType' in value;
  return DATA_TAG.test(tag) || 'nodeType' in value;
}

/**
 * Whether a thenable is a check that is running already. Any other may be lazy, as a request or a
 * query is, and would start if we asked for its outcome.
 */
function isRunningCheck(value: object): boolean {
  // Links of chai and should.js.
  if ('__flags' in value || /^Promise$|Assertion$/.test(String(value.constructor?.name)))
    return true;
  // What Vitest's async matchers return.
  return !platform.isPromise(value) && Reflect.get(value, Symbol.toStringTag) === 'Promise';
}

export class ChainLink implements ProxyHandler<object> {
  readonly proxy: object;
  /** The link is also a thenable, as chai-as-promised's and supertest's are. */
  private isThenable = false;
  /** What it gives in the end. Not asked for until it is under way. */
  private outcome: Promise<unknown> | undefined = undefined;
  /** The failures of this chain's thenable links. */
  private recordedErrors: Set<unknown> | undefined = undefined;

  /**
   * @param parent The link that this is a property of.
   * @param key That property.
   * @param memberCache Kept for the library's own objects, which are used again and again.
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

  /** The real one, or private fields and internal slots would be out of reach. */
  unwrapReceiver(self: unknown): unknown {
    const { parent } = this;
    return parent !== undefined && self === parent.proxy ? parent.value : self;
  }

  /** Whatever a matcher throws is its failure: most refuse a missing value with a plain error. */
  private get isMatcher(): boolean {
    const { key, parent } = this;
    return typeof key === 'string' && /^to[A-Z]/.test(key) && 'toEqual' in parent!.value;
  }

  handleError(error: unknown): unknown {
    this.sink.capture(error, this.isMatcher);
    return INERT;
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
      // The chain goes on, and its last link will report any error.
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
    if (key === 'prototype' || key === 'constructor') return member;
    // An inline snapshot is written to the file and line that the stack shows.
    if (key === 'toMatchInlineSnapshot' || key === 'toThrowErrorMatchingInlineSnapshot')
      platform.hideOwnFrames();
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

  /** Shadows are shared, so none may be frozen. */
  preventExtensions(): boolean {
    return false;
  }

  setPrototypeOf(_target: object, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.value, prototype);
  }

  /** What to give for the property `key`, or with no key, for a call's result. */
  wrap(value: unknown, key: PropertyKey | undefined): unknown {
    const isFunction = typeof value === 'function';
    if (!isFunction && (typeof value !== 'object' || value === null)) return value;
    if (value === INERT || (!isFunction && isData(value))) return value;
    const memberCache = key === undefined ? undefined : this.memberCache;
    if (memberCache && isFunction && isErrorClass(value)) return value;
    const thenable = (!isFunction || key === undefined) && 'then' in value && isThenable(value);
    const isRunning = thenable && isRunningCheck(value);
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

export function softProxy<T>(sink: FailureSink, library: T): T {
  if (typeof library !== 'function' && (typeof library !== 'object' || library === null)) {
    return library;
  }
  if (platform.isPromise(library)) return sink.captureAsync(library) as T;
  return new ChainLink(sink, library, undefined, undefined, new Map()).proxy as T;
}

/** The same as `softProxy(sink, start)(argument)`, without the cost of a lasting proxy. */
export function softCall(sink: FailureSink, start: object, argument: unknown): unknown {
  return new ChainLink(sink, start, undefined, undefined, undefined).apply(start, undefined, [
    argument,
  ]);
}
