// The runner's options. Jest has no place of its own for them, and passes these on to workers.

import { checkTimeout, invalid } from '../validate';

export interface ProjectConfig {
  id: string;
  cacheDirectory?: string;
  cache?: boolean;
  detectLeaks?: boolean;
  testEnvironmentOptions?: { fileTimeout?: unknown; reuseCode?: unknown };
}

export function fileTimeoutOf(config: ProjectConfig): number | undefined {
  const timeout = config.testEnvironmentOptions?.fileTimeout;
  checkTimeout('testEnvironmentOptions.fileTimeout', timeout);
  return timeout;
}

export function shouldReuseCode(config: Partial<ProjectConfig>): boolean {
  const reuse = config.testEnvironmentOptions?.reuseCode ?? true;
  // V8 may keep a context alive for a while through code that it shares, which would pass for a leak.
  if (typeof reuse === 'boolean') return reuse && !config.detectLeaks;
  throw invalid('ERR_INVALID_OPTION', 'testEnvironmentOptions.reuseCode', 'a boolean', reuse);
}
