// The exports for soft assertions that the package's root has, on Node and in a browser.

export { type FailureData, SoftAssertionError } from './error';
export * from './functions';
export { SoftAssert, softAssert } from './soft-assert';
export type { Soft, SoftAssertOptions, SoftExpect } from './types';
export { withSoft } from './with-soft';
