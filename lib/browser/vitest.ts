// The Vitest adapter, for browser mode.

import './platform';
import { adaptVitest as adapt, type Vitest } from '../runners/vitest/adapter';
import { browserRunner } from '../runners/vitest/internals';
import { enableVitestFeatures, withAsyncTrace } from './vitest-features';

/** How Vite's server knows a package's entry, since a browser resolves no bare name. */
export const specifierOf = (entry: string): string => `/@id/${entry}`;

export function adaptVitest(vitest: Vitest): void {
  // Its own methods hide those of its class.
  const runner = browserRunner();
  adapt({ ...vitest, withAsyncTrace, ...(runner && { Runner: { prototype: runner } }) });
  enableVitestFeatures();
}
