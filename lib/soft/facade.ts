// A faster stand-in than a `Proxy` for a library's own functions, such as `expect` and
// `assert.equal`. proxy.ts uses it, and explains assertion chains and their links.

import type { ChainLink } from './proxy';

/**
 * Returns an ordinary function that behaves like the link's proxy, and that V8 enters several times
 * faster. It has an accessor for each own property of the library's function. Its prototype is the
 * proxy, which handles all other properties.
 */
export function createFacade(link: ChainLink): object {
  const value = link.value as ((...args: unknown[]) => unknown) & Record<PropertyKey, unknown>;
  // This repeats `link.apply` instead of calling it. Libraries capture a stack on each check, and
  // pay for every stack frame.
  function facade(this: unknown, ...args: unknown[]): unknown {
    if (new.target) return link.construct(value, args, new.target);
    let result: unknown;
    try {
      result = Reflect.apply(value, link.unwrapReceiver(this), args);
    } catch (error) {
      return link.handleError(error);
    }
    return result === undefined ? result : link.wrap(result, undefined);
  }
  facade.prototype = value.prototype as unknown;
  Object.setPrototypeOf(facade, link.proxy);
  for (const key of Reflect.ownKeys(value)) {
    if (key === 'prototype') continue;
    const { enumerable, get: getter } = Reflect.getOwnPropertyDescriptor(value, key)!;
    let cached: ChainLink | undefined;
    const get = (): unknown => {
      if (cached !== undefined && cached.value === value[key]) return cached.proxy;
      const member = link.get(value, key);
      // A getter may be an assertion itself, so it must always be read through `link.get`.
      if (!getter) cached = link.memberCache!.get(key);
      return member;
    };
    const set = (member: unknown): void => void (value[key] = member);
    Object.defineProperty(facade, key, { get, set, enumerable, configurable: true });
  }
  return facade;
}
