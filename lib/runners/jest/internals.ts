// The parts of jest-circus's state that we use. Jest 29 offers a setup file no events, so both
// versions are followed through this.

export type TestFn = (this: unknown, done?: (reason?: unknown) => void) => unknown;

export interface CircusHook {
  type: string;
  fn: TestFn;
}

export interface CircusTest {
  type: 'test';
  name: string;
  parent: CircusBlock;
  fn: TestFn;
  concurrent: boolean;
  failing: boolean;
  errors: unknown[];
  asyncError: Error;
  status: string | null;
  startedAt: number | null;
}

export interface CircusBlock {
  type: 'describeBlock';
  name: string;
  parent?: CircusBlock;
  children: (CircusBlock | CircusTest)[];
  hooks: CircusHook[];
}

export interface CircusState {
  rootDescribeBlock: CircusBlock;
  currentlyRunningTest: CircusTest | null;
  describeRetryOptions?: WeakMap<CircusBlock, unknown>;
  unhandledErrors: unknown[];
  /** The real one. A test file's own `process` is a copy. */
  parentProcess: NodeJS.Process | null;
}

/** Jest gives this to each module. */
declare const jest: unknown;

export const isUnderJest = typeof jest === 'object' || 'JEST_WORKER_ID' in process.env;

let state: CircusState | undefined;

/** Nothing outside Jest, nor yet in its `setupFiles`. */
export function circusState(): CircusState | undefined {
  if (state || !isUnderJest) return state;
  const key = Object.getOwnPropertySymbols(globalThis).find(
    (symbol) => symbol.description === 'JEST_STATE_SYMBOL',
  );
  return (state = key && (Reflect.get(globalThis, key) as CircusState | undefined));
}
