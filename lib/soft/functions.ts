// The methods of the default `SoftAssert` instance, as the functions that the package exports.

import { type SoftAssert, softAssert } from './soft-assert';

/** Returns a stand-in for an assertion library, which records failures instead of throwing. */
export const proxy: SoftAssert['proxy'] = softAssert.proxy.bind(softAssert);
/** Runs `fn`, and records an assertion failure in it. Any other error is thrown. */
export const soft: SoftAssert['soft'] = softAssert.soft.bind(softAssert);
/** Returns a function like `fn` that records an assertion failure. Any other error is thrown. */
export const wrap: SoftAssert['wrap'] = softAssert.wrap.bind(softAssert);
/** Runs `fn`, and lets the checks inside it throw: for `waitFor`, retries and property tests. */
export const hard: SoftAssert['hard'] = softAssert.hard.bind(softAssert);
/** Runs `fn` as `soft` does, and returns whether every check inside it passed. */
export const passes: SoftAssert['passes'] = softAssert.passes.bind(softAssert);
/** Runs `fn` as `soft` does, but only prints the failures inside it. They fail nothing. */
export const warn: SoftAssert['warn'] = softAssert.warn.bind(softAssert);
/** Throws the current scope's failures and forgets them: one as it is, several as one error. */
export const flush: SoftAssert['flush'] = softAssert.flush.bind(softAssert);
/** Runs `fn` in a new scope, and then throws that scope's failures. It is sync for a sync `fn`. */
export const softly: SoftAssert['softly'] = softAssert.softly.bind(softAssert);
/** Returns a function like `fn` that runs through `softly`. */
export const scoped: SoftAssert['scoped'] = softAssert.scoped.bind(softAssert);
/** Runs `fn`, and names the failures inside it. Groups nest. */
export const group: SoftAssert['group'] = softAssert.group.bind(softAssert);
/** Checks each item in a group of its own, one after another, and goes on past one that throws. */
export const each: SoftAssert['each'] = softAssert.each.bind(softAssert);
/** Runs `fn` in a new scope, and returns its failures, or a promise of them for an async `fn`. */
export const collect: SoftAssert['collect'] = softAssert.collect.bind(softAssert);
/** Returns the current scope's failures so far. They stay recorded. */
export const failures: SoftAssert['failures'] = softAssert.failures.bind(softAssert);
/** Waits for the current scope's async checks, and fails those that outlast `settleTimeout`. */
export const settle: SoftAssert['settle'] = softAssert.settle.bind(softAssert);
/** Calls `listener` when a check fails softly, outside `warn`. Returns a function to remove it. */
export const onFailure: SoftAssert['onFailure'] = softAssert.onFailure.bind(softAssert);
