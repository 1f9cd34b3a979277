// The package's root for `import` on Node. It re-exports index.js, so that `import` and `require`
// get the same objects. Its default export is `Worker`, and not the whole of `module.exports`.
import whole, * as named from './index.js';

// On Node, `whole` is `module.exports`. On Bun, it is that object's `default`, which is `Worker`.
const cjs = typeof whole === 'function' ? named : whole;

export const { SoftAssert, softAssert, SoftAssertionError, withSoft } = cjs;
export const { proxy, soft, wrap, flush, hard, passes, warn } = cjs;
export const { softly, scoped, group, each, collect, failures, settle, onFailure } = cjs;
export const { Worker, FifoQueue, PriorityQueue, messageParent, parent, transfer } = cjs;
export const { withOptions, sync, stream, broadcast, stats, drain, restart, currentSignal } = cjs;
export default Worker;
