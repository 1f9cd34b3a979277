// The entry for Vitest's `setupFiles: ['@x/soft-assert/vitest']`. Vitest resolves it on Node, and
// may then serve it to a page. So `imports` in package.json chooses the platform, as `#vitest`.

import { adaptVitest, specifierOf } from '#vitest';
import * as vitest from 'vitest';
import type { Vitest } from '../runners/vitest/adapter.js';

/**
 * Imports `vitest/suite` or `vitest/runners`, or returns no exports where it is missing, as in
 * Vitest 5. The name is computed, because Vite fails on a literal name that it cannot resolve.
 */
const load = (entry: string): Promise<Record<string, unknown>> =>
  import(/* @vite-ignore */ specifierOf(`vitest/${entry}`)).catch(() => ({}));

// From 4.1, Vitest's root exports its runner. The spread keeps a bundler from insisting that this
// export exists.
const { TestRunner } = { ...vitest } as Partial<typeof vitest>;
const runnerExports = TestRunner
  ? { Runner: TestRunner, getFn: TestRunner.getTestFn, getHooks: TestRunner.getSuiteHooks }
  : { ...(await load('suite')), Runner: (await load('runners')).VitestTestRunner };

adaptVitest({ ...vitest, ...runnerExports } as unknown as Vitest);
