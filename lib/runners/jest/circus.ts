// The parts of jest-circus's state that we use. Jest 29 offers a setup file no events, so both
// versions are followed through this.

export type TestFn = (this: unknown, done?: (reason?: unknown) => void) => unknown;

export interface CircusHook {
  type: string;
  fn: TestFn;
}

export interface CircusTest {
  type: 'test';
  fn: TestFn;
  concurrent: boolean;
  failing: boolean;
  errors: unknown[];
  asyncError: Error;
  status: string | null;
}

export interface CircusBlock {
  type: 'describeBlock';
  children: (CircusBlock | CircusTest)[];
  hooks: CircusHook[];
}

export interface CircusState {
  rootDescribeBlock: CircusBlock;
  currentlyRunningTest: CircusTest | null;
  unhandledErrors: unknown[];
  /** The real one. A test file's own `process` is a copy. */
  parentProcess: NodeJS.Process | null;
}

let key: symbol | undefined;

/** Nothing outside Jest. */
export function circusState(): CircusState | undefined {
  key ??= Object.getOwnPropertySymbols(globalThis).find(
    (symbol) => symbol.description === 'JEST_STATE_SYMBOL',
  );
  return key && (globalThis as unknown as Record<symbol, CircusState | undefined>)[key];
}
