// For a part of the adapter that is set up where WebdriverIO would only log an error, and go on.

import { messageOf, propertyOf } from '../../errors';
import { defaultRecorder as recorder } from '../../soft/recorder';

/** Records `error` outside any test, so that it is shown and the run fails. */
export function failWorker(error: unknown): void {
  // The report has an error's message, but not its code.
  const code = propertyOf(error, 'code');
  const label = `Setting up WebdriverIO${code ? ` (${messageOf(code)})` : ''}`;
  recorder.root.scope.add(error, { groups: [label], hard: true });
}
