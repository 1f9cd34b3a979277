// Soft assertions, ready for use on Node.

import './host';

export { type FailureData, SoftAssertionError } from '../soft/error';
export * from '../soft/functions';
export { SoftAssert, softAssert } from '../soft/soft-assert';
export type { Soft, SoftAssertOptions, SoftExpect } from '../soft/types';
export { withSoft } from '../soft/with-soft';
