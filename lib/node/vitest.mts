// `setupFiles: ['@x/soft-assert/vitest']`

import { createRequire } from 'node:module';
import * as vitest from 'vitest';
import type { Vitest } from '../runners/vitest/adapter.js';

// Through Node, so that it is the copy the tests get, whether or not Vite transforms this file.
const require = createRequire(import.meta.url);
require('./host.js');
const { adaptVitest } =
  require('../runners/vitest/adapter.js') as typeof import('../runners/vitest/adapter.js');

/** Vite fails on a literal name that it cannot resolve, and Vitest 5 has neither of these. */
const load = (entry: string): Promise<Record<string, unknown>> =>
  import(/* @vite-ignore */ `vitest/${entry}`).catch(() => ({}));

const { TestRunner } = { ...vitest } as Partial<typeof vitest>;
const internals = TestRunner
  ? { Runner: TestRunner, getFn: TestRunner.getTestFn, getHooks: TestRunner.getSuiteHooks }
  : { ...(await load('suite')), Runner: (await load('runners')).VitestTestRunner };

adaptVitest({ ...vitest, ...internals } as unknown as Vitest);
