// The public types of soft assertions.

/** The argument of `new SoftAssert()`. Each is also a property that can be set later. */
export interface SoftAssertOptions {
  /** Says which other errors count as failed assertions, beside those known by their shape. */
  isAssertionError?: ((error: unknown) => boolean) | undefined;
  /** How many failures a report shows. Past that, it shows a few of each kind. Default: 100. */
  reportLimit?: number | undefined;
  /** How many milliseconds to wait for unawaited checks and for `onFailure`. Default: 2,000. */
  settleTimeout?: number | undefined;
}

type IsAny<T> = 0 extends 1 & T ? true : false;

/** The signatures of `F`, up to four overloads, each returning `void` in place of `asserts`. */
type Unasserting<F> = F extends {
  (...args: infer A): void;
  (...args: infer B): void;
  (...args: infer C): void;
  (...args: infer D): void;
}
  ? { (...args: A): void; (...args: B): void; (...args: C): void; (...args: D): void }
  : never;

type Members<T> = { [K in keyof T]: Soft<T[K]> };

/**
 * A library as `proxy` returns it. A soft check goes on when it fails, so a function whose return
 * type is `asserts …` or `never` returns `void` instead. It then narrows no type, and TypeScript
 * does not demand a type annotation on the variable that holds the library.
 */
export type Soft<T> =
  IsAny<T> extends true
    ? T
    : T extends (...args: never) => infer Result
      ? [IsAny<Result>, Result] extends [false, void]
        ? Unasserting<T> & Members<T>
        : T
      : T extends abstract new (...args: never) => unknown
        ? T
        : T extends readonly unknown[] | PromiseLike<unknown>
          ? T
          : T extends object
            ? Members<T>
            : T;

/** What `soft` returns: the function's result, or `undefined` if an assertion failed. */
export type Softened<T> = [T] extends [never]
  ? undefined
  : T extends PromiseLike<infer Value>
    ? Promise<Value | undefined>
    : T | undefined;

/** The error of a failed check, as `collect` and `failures` return it. */
export interface RecordedError extends Error {
  /** The labels of the groups around the check, outermost first. */
  groups: string[];
}

/** Refuses a promise, so that a forgotten `await` is a type error. */
export type NoPromise<T> = T extends PromiseLike<unknown> ? never : T;

/** What `each` gives its function of a collection: an item, and then its key or index. */
export type EachArguments<Items> =
  IsAny<Items> extends true
    ? [item: Items, key: Items]
    : Items extends ReadonlyMap<infer Key, infer Value>
      ? [item: Value, key: Key]
      : Items extends Iterable<infer Item> | AsyncIterable<infer Item>
        ? [item: Item, index: number]
        : [item: Items[keyof Items], key: string];

/** What `each` returns for a collection, and a function that returns `T`. */
export type EachResult<Items, T> =
  IsAny<T> extends true
    ? void | Promise<void>
    : [Extract<T, PromiseLike<unknown>>] extends [never]
      ? Items extends Iterable<unknown>
        ? void
        : Items extends AsyncIterable<unknown>
          ? Promise<void>
          : void
      : Promise<void>;

/** What `collect` returns for a function that returns `T`. */
export type Collected<T> = [T] extends [never]
  ? RecordedError[]
  : T extends PromiseLike<unknown>
    ? Promise<RecordedError[]>
    : RecordedError[];

/** What `passes` returns for a function that returns `T`. */
export type Passed<T> =
  IsAny<T> extends true
    ? boolean | Promise<boolean>
    : [T] extends [never]
      ? boolean
      : T extends PromiseLike<unknown>
        ? Promise<boolean>
        : boolean;

/** What `withSoft` adds to an `expect`. */
export interface SoftExpect<Expect> {
  /**
   * Like `expect`, but a failure is recorded and the test goes on. `message` is put before the
   * failure's own message.
   */
  soft: Expect &
    (Expect extends (actual: never, ...rest: never) => infer Matchers
      ? (actual: unknown, message?: string | { message?: string }) => Matchers
      : unknown);
  /** Fails the test at once. */
  unreachable(message?: string): never;
}
