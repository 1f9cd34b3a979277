import type { Link } from './proxy';

/**
 * A real function with an accessor for each of the link's own properties, which V8 enters several
 * times faster than a proxy. The proxy is its prototype, and answers for the rest.
 */
export function facadeOf(link: Link): object {
  const value = link.value as ((...args: unknown[]) => unknown) & Record<PropertyKey, unknown>;
  // Not through `apply`: libraries capture a stack on each check, and pay for every frame.
  function facade(this: unknown, ...args: unknown[]): unknown {
    if (new.target) return link.construct(value, args, new.target);
    let result: unknown;
    try {
      result = Reflect.apply(value, link.receiver(this), args);
    } catch (error) {
      return link.fail(error);
    }
    return result === undefined ? result : link.wrap(result, undefined);
  }
  facade.prototype = value.prototype as unknown;
  Object.setPrototypeOf(facade, link.proxy);
  for (const key of Reflect.ownKeys(value)) {
    if (key === 'prototype') continue;
    const { enumerable, get: computed } = Reflect.getOwnPropertyDescriptor(value, key)!;
    let known: Link | undefined;
    const get = (): unknown => {
      if (known !== undefined && known.value === value[key]) return known.proxy;
      const member = link.get(value, key);
      if (!computed) known = link.members!.get(key);
      return member;
    };
    const set = (member: unknown): void => void (value[key] = member);
    Object.defineProperty(facade, key, { get, set, enumerable, configurable: true });
  }
  return facade;
}
