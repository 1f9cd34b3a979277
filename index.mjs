// One copy of everything, shared with `require`. Only `default` differs: here it is the class.
import whole, * as named from './index.js';

// Bun gives a CommonJS module's own `default`.
const cjs = typeof whole === 'function' ? named : whole;

export const { SoftAssert, softAssert, SoftAssertionError, withSoft } = cjs;
export const { proxy, soft, wrap, flush, hard, passes, warn } = cjs;
export const { softly, scoped, group, collect, failures, settle, onFailure } = cjs;
export const { Worker, FifoQueue, PriorityQueue, messageParent } = cjs;
export const { withOptions, sync, stream, broadcast, stats, drain, currentSignal } = cjs;
export default Worker;
