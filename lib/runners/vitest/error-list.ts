// A Vitest test's list of errors, which each soft failure joins at once (lib/soft/error-mirror.ts).

import { messageOf, propertyOf } from '../../errors';
import type { ListError } from '../../soft/error-mirror';
import {
  type Assertion,
  configuredDiffOptions,
  type SerializedError,
  SET_FLAGS,
  type Task,
  TEST_FLAG,
} from './internals';
import { divertFailures, serializedFormOf } from './soft-checks';

const textsOf = (error: unknown): SerializedError => ({
  message: messageOf(error),
  stack: propertyOf(error, 'stack') as string | undefined,
});

/**
 * Returns the error in the form that reporters get, with its diff. Vitest does not export the
 * function for that, but calls it for whatever a soft matcher throws. So a soft matcher is made to
 * throw the error.
 */
function serialize(error: unknown, test: Task, createAssertion: () => Assertion): SerializedError {
  let serialized: SerializedError = { name: 'Error', ...textsOf(error) };
  const ownOptions = propertyOf(error, 'diffOptions') as object | undefined;
  try {
    // The option `diff` applies to a thrown error, but Vitest's soft matchers leave it out.
    Reflect.set(Object(error), 'diffOptions', { ...configuredDiffOptions(), ...ownOptions });
    const flags = { soft: true, [TEST_FLAG]: divertFailures(test, (it) => (serialized = it)) };
    const assertion = createAssertion();
    assertion[SET_FLAGS](flags);
    assertion.toSatisfy(() => {
      throw error;
    });
  } catch {
    // The failure is then reported without its diff, which is better than not at all.
  }
  if (!ownOptions) Reflect.deleteProperty(serialized, 'diffOptions');
  return serialized;
}

/** @param createAssertion Returns what Vitest's `expect()` does, without counting an assertion. */
export function errorListerFor(test: Task, createAssertion: () => Assertion): ListError {
  return (error) => {
    const own = serializedFormOf(error);
    const listed = own
      ? Object.assign(own, textsOf(error))
      : serialize(error, test, createAssertion);
    const result = test.result!;
    const { state } = result;
    const errors = (result.errors ??= []);
    errors.push(listed);
    // Vitest refuses to annotate a test whose state is `fail`. So for a failure in the body,
    // adapter.ts sets that state only when the body has ended.
    if (state !== 'run') result.state = 'fail';
    return () => {
      const index = errors.lastIndexOf(listed);
      if (index < 0) return;
      errors.splice(index, 1);
      // If the test has had another error since, its state must stay `fail`.
      if (index === errors.length) result.state = state;
      if (errors.length === 0) delete result.errors;
    };
  };
}
