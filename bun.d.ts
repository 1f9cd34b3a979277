// The types for `@x/soft-assert/bun`, which add `soft` to the `expect` that bun-types declares.

export {};

declare module 'bun:test' {
  interface Expect {
    /** Like `expect`, but a failure is recorded and the test goes on. `message` is its title. */
    soft<T = unknown>(actual: T, message?: string): Matchers<T>;
  }
}
