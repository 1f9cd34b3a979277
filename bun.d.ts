// The types for `@x/soft-assert/bun`, which add `soft` to the `expect` that bun-types declares.

export {};

declare module 'bun:test' {
  // This merges with the `Matchers` of bun-types, and lets the file compile where that is missing.
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars
  interface Matchers<T = unknown> {}

  interface Expect {
    /** Like `expect`, but a failure is recorded and the test goes on. `message` is its title. */
    soft<T = unknown>(actual?: T, message?: string): Matchers<T>;
  }
}
