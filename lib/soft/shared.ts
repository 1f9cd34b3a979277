/**
 * State that every copy of this package in one realm shares. Runners load a module again at will,
 * and a failure recorded by a second copy must still reach the first copy's test.
 *
 * The number changes when what is shared does.
 */
const REGISTRY = Symbol.for('@x/soft-assert/1');

type Registry = Map<string, unknown>;
type Global = { [REGISTRY]?: Registry };

export function shared<T>(name: string, create: () => T): T {
  if (!(REGISTRY in globalThis)) Object.defineProperty(globalThis, REGISTRY, { value: new Map() });
  const registry = (globalThis as Global)[REGISTRY]!;
  if (!registry.has(name)) registry.set(name, create());
  return registry.get(name) as T;
}
