// Runs in a worker, and reports which concurrent tests are running in Jest 29. That version starts
// their functions before all other tests, but sends their events only as each one's turn comes.

import { type CircusNode, nameOf } from './circus-node';
import type { OwnEvent } from './events';

/** Jest 29 replaces the function of a test that it has queued by one with this source text. */
const QUEUED_SOURCE = '() => promise';

function concurrentTestsOf(node: CircusNode): CircusNode[] {
  return node.children?.flatMap(concurrentTestsOf) ?? (node.concurrent ? [node] : []);
}

/** Returns a function that reports the end of the test, for when Jest gives up waiting for it. */
function watch(test: CircusNode, id: number, send: (event: OwnEvent) => void): () => void {
  let isQueued = false;
  let hasEnded = false;
  const end = (): void => {
    if (isQueued && !hasEnded) send(['soft-assert:body-end', id]);
    hasEnded = true;
  };
  // A wrapper or a real trap would add a frame to the test's stacks. This getter runs just before
  // each call, and finding no trap, V8 then calls the test's function directly.
  let fn = new Proxy(test.fn!, {
    get apply() {
      if (isQueued && !hasEnded) send(['soft-assert:body-start', id, nameOf(test)]);
      return undefined;
    },
  });
  Object.defineProperty(test, 'fn', {
    get: () => fn,
    set(next: typeof fn) {
      fn = next;
      // Other code replaces the function too, and calling its version would run the test twice.
      if (isQueued || String(next) !== QUEUED_SOURCE) return;
      isQueued = true;
      (next() as Promise<unknown>).then(end, end);
    },
  });
  return end;
}

/** Returns, for each concurrent test under `root`, the function to call once it has a result. */
export function reportConcurrentBodies(
  root: CircusNode,
  send: (event: OwnEvent) => void,
): Map<CircusNode, () => void> {
  const tests = concurrentTestsOf(root).filter(({ fn }) => typeof fn === 'function');
  return new Map(tests.map((test, id) => [test, watch(test, id, send)]));
}
