// Reports a failure inside `warn`: on stderr, and in the runner's report if that has a place for
// it.

import type { Attempt } from './attempt';
import { FailureList } from './failure-list';
import type { FailureMeta } from './failure-record';
import { sanitize } from './plain-text';
import { platform } from './platform';

export function reportWarning(
  error: unknown,
  meta: FailureMeta,
  limit: number,
  attempt: Attempt | undefined,
): void {
  const failures = new FailureList(limit);
  failures.add(error, meta);
  const report = failures.report();
  const blocks = report.slice(report.indexOf('\n\n') + 2);
  const test = attempt ? `, in ${JSON.stringify(attempt.name)}` : '';
  platform.printMessage(`Warning: a check failed inside warn()${test}.\n${blocks}`);
  if (!attempt?.annotate || attempt.isOver || ++attempt.warningCount > limit) return;
  const plain = sanitize(blocks);
  // A single block needs no number, and so no indent.
  attempt.annotate(failures.errors.length > 1 ? plain : plain.replace(/^(1\) | {3})/gm, ''));
}
