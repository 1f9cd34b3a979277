// Jasmine shows no failure of a skipped spec. If the adapter did not recognise a skip, it would give
// Jasmine the soft failures that came before that skip, and they would be lost.

import { unsupportedRunnerError } from '../runner-access';
import { isSkipSignal } from '../skip-signal';

/** The global functions that skip a spec. Each does nothing but throw. */
const SKIP_FUNCTIONS = ['pending', 'notApplicable'];

/** Throws `ERR_RUNNER_UNSUPPORTED` unless `isSkipSignal` knows what each of them throws. */
export function assertSkipsAreRecognised(globals: object): void {
  for (const name of SKIP_FUNCTIONS) {
    const skip = Reflect.get(globals, name) as ((reason: string) => void) | undefined;
    try {
      skip?.('a reason');
    } catch (thrown) {
      if (!isSkipSignal(thrown))
        throw unsupportedRunnerError('jasmine', `error for ${name}() that we know`);
    }
  }
}
