// What the package's root exports of soft assertions.

export { type FailureData, SoftAssertionError } from './error';
export * from './functions';
export { SoftAssert, softAssert } from './soft-assert';
export type { Soft, SoftAssertOptions, SoftExpect } from './types';
export { withSoft } from './with-soft';
