import type { expect } from '@jest/globals';

type SoftMatchers<T> = ReturnType<typeof expect<T>>;
/** Has the matchers that libraries add to the namespace `jest`. */
type MatchersOf<Expect> = Expect extends (actual: never) => infer Matchers ? Matchers : unknown;

// The `expect` of @jest/globals.
declare module 'expect' {
  interface BaseExpect {
    /** Like `expect`, but a failure is recorded and the test goes on. `message` is put before it. */
    soft<T = unknown>(actual: T, message?: string): SoftMatchers<T>;
    /** Fails the test at once. */
    unreachable(message?: string): never;
  }
}

// The global `expect` of @types/jest.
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
