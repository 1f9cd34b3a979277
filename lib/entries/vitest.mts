// `setupFiles: ['@x/soft-assert/vitest']`

import { adaptVitest, specifierOf } from '#vitest';
import * as vitest from 'vitest';
import type { Vitest } from '../runners/vitest/adapter.js';

/** Vite fails on a literal name that it cannot resolve, and Vitest 5 has neither of these. */
const load = (entry: string): Promise<Record<string, unknown>> =>
  import(/* @vite-ignore */ specifierOf(`vitest/${entry}`)).catch(() => ({}));

const { TestRunner } = { ...vitest } as Partial<typeof vitest>;
const internals = TestRunner
  ? { Runner: TestRunner, getFn: TestRunner.getTestFn, getHooks: TestRunner.getSuiteHooks }
  : { ...(await load('suite')), Runner: (await load('runners')).VitestTestRunner };

adaptVitest({ ...vitest, ...internals } as unknown as Vitest);
