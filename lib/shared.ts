// State that every copy of this package in one realm shares. Runners load a module again at will,
// and a worker's entry is a bundle of its own, but a failure must still reach the running test.

/** The number changes when what is shared does. */
const REGISTRY = Symbol.for('@x/soft-assert/3');

if (!(REGISTRY in globalThis)) Object.defineProperty(globalThis, REGISTRY, { value: new Map() });
const registry = (globalThis as unknown as { [REGISTRY]: Map<string, unknown> })[REGISTRY];

/** The global function that rewritten checks offer their errors to. Jest caches such code. */
export const SOFTEN = '@x/soft-assert/soften';

export function shared<T>(name: string, create: () => T): T {
  if (!registry.has(name)) registry.set(name, create());
  return registry.get(name) as T;
}

/** What some other module has shared, if it has been loaded. */
export function sharedIfAny<T>(name: string): T | undefined {
  return registry.get(name) as T | undefined;
}

/** The same for another realm, given its `globalThis`. */
export function sharedIn<T>(realm: object, name: string): T | undefined {
  return (realm as { [REGISTRY]?: typeof registry })[REGISTRY]?.get(name) as T | undefined;
}
