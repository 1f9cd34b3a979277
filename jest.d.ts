// The types for `@x/soft-assert/jest`, which add `soft` and `unreachable` to Jest's `expect`.

import type { expect } from '@jest/globals';

type SoftMatchers<T> = ReturnType<typeof expect<T>>;
/**
 * What calling `Expect` returns. It has the matchers that libraries add to the namespace `jest`.
 */
type MatchersOf<Expect> = Expect extends (actual: never) => infer Matchers ? Matchers : unknown;

// This extends the `expect` that is imported from @jest/globals.
declare module 'expect' {
  interface BaseExpect {
    /** Like `expect`, but a failure is recorded and the test goes on. `message` is put before it. */
    soft<T = unknown>(actual: T, message?: string): SoftMatchers<T>;
    /** Fails the test at once. */
    unreachable(message?: string): never;
  }
}

// This extends the global `expect` that @types/jest declares.
declare global {
  namespace jest {
    interface Expect {
      /** Like `expect`, but a failure is recorded and the test goes on. `message` is put before it. */
      soft: this &
        (<T = unknown>(actual: T, message: string) => MatchersOf<this> & SoftMatchers<T>);
      /** Fails the test at once. */
      unreachable(message?: string): never;
    }
  }
}
