// Reads and validates the options of our Jest runner. Jest has no setting for a runner's options,
// so they are kept in `testEnvironmentOptions`, which Jest also passes to workers.

import { checkTimeout, invalid } from '../validate';

/** The parts of a Jest project's configuration that the runner reads. */
export interface ProjectConfig {
  id: string;
  cacheDirectory?: string;
  cache?: boolean;
  detectLeaks?: boolean;
  testEnvironmentOptions?: { fileTimeout?: unknown; reuseCode?: unknown };
}

/** Returns the time limit for one test file in milliseconds, or undefined if there is none. */
export function fileTimeoutOf(config: ProjectConfig): number | undefined {
  const timeout = config.testEnvironmentOptions?.fileTimeout;
  checkTimeout('testEnvironmentOptions.fileTimeout', timeout);
  return timeout;
}

/** Whether the project keeps compiled code and more between test files (see reuse/runtime.ts). */
export function shouldReuseCode(config: Partial<ProjectConfig>): boolean {
  const reuse = config.testEnvironmentOptions?.reuseCode ?? true;
  // V8 may keep a test's context alive for a while through shared compiled code, and
  // `--detectLeaks` would report that as a leak.
  if (typeof reuse === 'boolean') return reuse && !config.detectLeaks;
  throw invalid('ERR_INVALID_OPTION', 'testEnvironmentOptions.reuseCode', 'a boolean', reuse);
}
