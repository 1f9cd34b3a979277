// What `#vitest` resolves to in browser mode. lib/entries/vitest.mts imports it.

import './platform';
import { adaptVitest as adapt, type Vitest } from '../runners/vitest/adapter';
import { browserRunner } from '../runners/vitest/internals';
import { enableVitestFeatures, withAsyncTrace } from './vitest-features';

/** Returns the URL at which Vite serves a package's entry. A browser resolves no bare specifier. */
export const specifierOf = (entry: string): string => `/@id/${entry}`;

export function adaptVitest(vitest: Vitest): void {
  // The browser's runner has methods of its own that hide those of the class, so the instance is
  // patched instead of the prototype.
  const runner = browserRunner();
  adapt({ ...vitest, withAsyncTrace, ...(runner && { Runner: { prototype: runner } }) });
  enableVitestFeatures();
}
