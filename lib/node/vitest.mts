// The Vitest adapter, for Node.

import { createRequire } from 'node:module';

// Through Node, so that it is the copy the tests get, whether or not Vite transforms this file.
const require = createRequire(import.meta.url);
require('./platform.js');

export const { adaptVitest } =
  require('../runners/vitest/adapter.js') as typeof import('../runners/vitest/adapter.js');
export const specifierOf = (entry: string): string => entry;
