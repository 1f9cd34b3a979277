// The Vitest adapter, for browser mode.

import './host';
import { adaptVitest as adapt, type Vitest } from '../runners/vitest/adapter';
import { browserRunner } from '../runners/vitest/tasks';
import { equipForVitest, traced } from './vitest-extras';

/** How Vite's server knows a package's entry, since a browser resolves no bare name. */
export const specifierOf = (entry: string): string => `/@id/${entry}`;

export function adaptVitest(vitest: Vitest): void {
  // Its own methods hide those of its class.
  const runner = browserRunner();
  adapt({ ...vitest, traced, ...(runner && { Runner: { prototype: runner } }) });
  equipForVitest();
}
