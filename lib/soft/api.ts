// The soft-assertion exports of the package's root entry, on Node and in a browser.

export { type FailureData, SoftAssertionError } from './error';
export * from './functions';
export { SoftAssert, softAssert } from './soft-assert';
export type { RecordedError, Soft, SoftAssertOptions, SoftExpect } from './types';
export { withSoft } from './with-soft';
