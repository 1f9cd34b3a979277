// What `#vitest` resolves to on Node. lib/entries/vitest.mts imports it.

import { createRequire } from 'node:module';

// Load through Node's `require`, so that these are the same modules that the tests get, whether or
// not Vite transforms this file.
const require = createRequire(import.meta.url);
require('./platform.js');

export const { adaptVitest } =
  require('../runners/vitest/adapter.js') as typeof import('../runners/vitest/adapter.js');
/**
 * Returns the specifier with which to import a package's entry. Only a browser needs another one.
 */
export const specifierOf = (entry: string): string => entry;
