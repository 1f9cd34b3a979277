import type { ChainLink } from './proxy';

/**
 * A real function with an accessor for each of the link's own properties, which V8 enters several
 * times faster than a proxy. The proxy is its prototype, and answers for the rest.
 */
export function createFacade(link: ChainLink): object {
  const value = link.value as ((...args: unknown[]) => unknown) & Record<PropertyKey, unknown>;
  // Not through `apply`: libraries capture a stack on each check, and pay for every frame.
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
      if (!getter) cached = link.memberCache!.get(key);
      return member;
    };
    const set = (member: unknown): void => void (value[key] = member);
    Object.defineProperty(facade, key, { get, set, enumerable, configurable: true });
  }
  return facade;
}
