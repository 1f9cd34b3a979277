// Shows the soft failures that follow a test's first error, which is the only one that Deno keeps.

import { native } from '../../native';
import type { FailureList } from '../../soft/failure-list';
import { platform } from '../../soft/platform';
import { unreported } from '../../soft/unreported-failures';

/** Deno's permissions may forbid loading the addon. */
function hasAddon(): boolean {
  try {
    native();
    return true;
  } catch {
    return false;
  }
}

/**
 * The addon writes to the process's own stderr, which is seen under every reporter. Deno captures
 * whatever JavaScript prints, and most of its reporters drop that. Without the addon, the failures
 * are therefore left for the file's error, and the result is a function that takes them back.
 */
export function showSurplusFailures(test: string, failures: FailureList): (() => void) | undefined {
  const reason = `Soft assertions also failed in ${JSON.stringify(test)}.`;
  if (!hasAddon()) return unreported.addSurplus({ reason, failures });
  platform.printMessage(`${reason} ${failures.report()}`);
  return undefined;
}
