// A registry of the state that all copies of this package in one realm share. Test runners load a
// module again at will, and a worker's entry is a bundle of its own, but a failure must still reach
// the running test.

/**
 * One copy calls the methods of objects that another has made, so copies may share a registry only
 * if they agree on those objects. The key therefore ends in a version, `<number>-<fingerprint>`.
 *
 * - The fingerprint is a hash of the types of everything in the registry. When one of them changes,
 *   __test__/package/shared-state.test.js fails, and prints the fingerprint to put here.
 * - Raise the number when the meaning of something shared changes, but its type does not.
 *
 * Copies with different versions each report their own failures. In a farm's worker, they do so
 * through worker-hooks.ts, which is the same in every version.
 */
const REGISTRY = Symbol.for('@x/soft-assert/3-254f5226');

if (!(REGISTRY in globalThis)) Object.defineProperty(globalThis, REGISTRY, { value: new Map() });
const registry = (globalThis as unknown as { [REGISTRY]: Map<string, unknown> })[REGISTRY];

/**
 * The name of a global function that lib/soft/attempt.ts defines. The plugins in lib/transform
 * rewrite a test's checks to pass their errors to that function. The name must not change, because
 * Jest caches the rewritten code.
 */
export const SOFTEN = '@x/soft-assert/soften';

/** Returns the value stored under `name`. The first copy that asks for it calls `create`. */
export function shared<T>(name: string, create: () => T): T {
  if (!registry.has(name)) registry.set(name, create());
  return registry.get(name) as T;
}

/** Returns the value stored under `name`, or undefined when no module has stored one yet. */
export function sharedIfAny<T>(name: string): T | undefined {
  return registry.get(name) as T | undefined;
}
