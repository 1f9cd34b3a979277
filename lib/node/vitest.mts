// `setupFiles: ['@x/soft-assert/vitest']`

import { createRequire } from 'node:module';
import { adaptVitest } from '../runners/vitest/adapter.mjs';

// Through Node, so that it is the copy the tests get, whether or not Vite transforms this file.
const { ledger } = createRequire(import.meta.url)('./ledger.js') as typeof import('./ledger.js');

await adaptVitest(ledger);
