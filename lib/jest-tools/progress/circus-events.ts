// Runs in a worker, and reports what Jest's own events leave out: that a test was skipped, and that
// a test which starts is a retry and not another test of the same name.

import { propertyOf } from '../../errors';
import type { OwnEvent, TestName } from './events';

/** A test or a `describe` block of jest-circus. Only the root block has no parent. */
interface CircusNode {
  name: string;
  parent?: CircusNode;
}

interface CircusEvent {
  name: string;
  test?: CircusNode & { invocations: number };
}

interface Environment {
  handleTestEvent?(event: CircusEvent, state: unknown): unknown;
}

const titlesOf = ({ name, parent }: CircusNode): string[] =>
  parent ? [...titlesOf(parent), name] : [];

function nameOf(test: CircusNode): TestName {
  return { ancestorTitles: titlesOf(test).slice(0, -1), title: test.name };
}

/**
 * Listens through `handleTestEvent`, which jest-circus calls on any test environment that has it.
 * `_environment` is a private member of Jest's `Runtime` in 29.7 and 30.5.
 */
export function reportSkipsAndRetries(runtime: object, send: (event: OwnEvent) => void): void {
  const environment = propertyOf(runtime, '_environment') as Environment | undefined;
  if (!environment) return;
  const original = environment.handleTestEvent;
  Reflect.set(environment, 'handleTestEvent', (event: CircusEvent, state: unknown): unknown => {
    const { name, test } = event;
    if (test && name === 'test_skip')
      send(['soft-assert:test-skip', nameOf(test), test.invocations]);
    if (test && name === 'test_started' && test.invocations > 1)
      send(['soft-assert:test-retry', nameOf(test), test.invocations]);
    return original?.call(environment, event, state);
  });
}
