// Runs in a worker, and reports what Jest's own events leave out: that a test was skipped, that a
// test which starts is a retry and not another test of the same name, and which concurrent tests
// are running in Jest 29.

import { propertyOf } from '../../errors';
import { type CircusNode, nameOf } from './circus-node';
import { reportConcurrentBodies } from './concurrent-bodies';
import type { OwnEvent } from './events';

interface CircusEvent {
  name: string;
  test?: CircusNode & { invocations: number };
}

interface Environment {
  handleTestEvent?(event: CircusEvent, state: unknown): unknown;
}

/**
 * Listens through `handleTestEvent`, which jest-circus calls on any test environment that has it.
 * `_environment` is a private member of Jest's `Runtime` in 29.7 and 30.5.
 */
export function reportCircusEvents(
  runtime: object,
  isJest29: boolean,
  send: (event: OwnEvent) => void,
): void {
  const environment = propertyOf(runtime, '_environment') as Environment | undefined;
  if (!environment) return;
  const original = environment.handleTestEvent;
  let bodyEnds: Map<CircusNode, () => void> | undefined;
  Reflect.set(environment, 'handleTestEvent', (event: CircusEvent, state: unknown): unknown => {
    const { name, test } = event;
    if (test && name === 'test_skip')
      send(['soft-assert:test-skip', nameOf(test), test.invocations]);
    if (test && name === 'test_started' && test.invocations > 1)
      send(['soft-assert:test-retry', nameOf(test), test.invocations]);
    if (isJest29 && name === 'run_start')
      bodyEnds = reportConcurrentBodies(propertyOf(state, 'rootDescribeBlock') as CircusNode, send);
    if (test && name === 'test_done') bodyEnds?.get(test)?.();
    return original?.call(environment, event, state);
  });
}
