// Turns on the `exit` event of `bun test`. Bun does not document how, and a process cannot tell
// whether it has worked until it is too late to fail the run. So a second Bun tries it first.

import { builtin } from '../../builtin';
import { useNodeTest } from './internals';

/** Bun itself never exits with this code. */
const CODE_OF_LISTENER = 42;
const TIMEOUT_MS = 10_000;

/**
 * Returns a function that turns the event on, and that returns false unless it is certain to come.
 * Node's functions are captured now, before a test can mock them.
 */
export function createExitEventEnabler(): () => boolean {
  const { spawnSync } = builtin<typeof import('node:child_process')>('node:child_process');
  const { mkdtempSync, rmSync, writeFileSync } = builtin<typeof import('node:fs')>('node:fs');
  const { tmpdir } = builtin<typeof import('node:os')>('node:os');
  const { join } = builtin<typeof import('node:path')>('node:path');

  function canListenerSetExitCode(): boolean {
    const source = `test('exit', () => {
      (${String(useNodeTest)})();
      process.on('exit', () => { process.exitCode = ${CODE_OF_LISTENER}; });
    });`;
    // An empty folder and an empty environment keep the user's preloads from running again.
    const cwd = mkdtempSync(join(tmpdir(), 'soft-assert-'));
    try {
      writeFileSync(join(cwd, 'exit.test.js'), source);
      const options = { cwd, env: {}, stdio: 'ignore', timeout: TIMEOUT_MS } as const;
      return spawnSync(process.execPath, ['test'], options).status === CODE_OF_LISTENER;
    } finally {
      rmSync(cwd, { recursive: true, force: true });
    }
  }

  return () => {
    try {
      if (!canListenerSetExitCode()) return false;
      useNodeTest();
      return true;
    } catch {
      // The temporary folder may be read-only, or node:test may have changed.
      return false;
    }
  };
}
