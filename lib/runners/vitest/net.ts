// Fails a Vitest file through its task, since without a setup file there is no hook to use.

import type { SafetyNet } from '../../soft/safety-net';
import { intercept } from '../internals';
import type { FindNet } from '../net';
import { type Result, spareSoftMatchers, type Task, workerState } from './tasks';

const watched = new WeakSet<Task>();
const isOver = (state: string | undefined): boolean => /^(pass|fail|skip|todo)$/.test(state ?? '');
const serialized = ({ name, message, stack }: Error): object => ({ name, message, stack });

export const vitestNet: FindNet = (net) =>
  workerState() &&
  (() => {
    const { current, rpc } = workerState()!;
    const file = current?.file ?? current;
    if (file && !isOver(file.result?.state)) {
      failAtEnd(file, net);
      if (current!.type === 'test' && !net.isEmpty) watchTest(current!);
    } else {
      const error = net.drain('unscoped');
      if (error) void rpc.onUnhandledError(serialized(error), 'Soft Assertion');
    }
    return true;
  });

function failAtEnd(file: Task, net: SafetyNet): void {
  if (watched.has(file)) return;
  watched.add(file);
  const watch = (result: Result | undefined): Result | undefined => {
    if (!result) return result;
    const conclude = (state: string): string => {
      const error = isOver(state) ? net.drain() : undefined;
      if (!error) return state;
      (result.errors ??= []).push(serialized(error));
      return 'fail';
    };
    intercept(result, 'state', conclude);
    // A file that is skipped, or fails to load, gets a result that is over already.
    result.state = `${result.state}`;
    return result;
  };
  watch(file.result);
  intercept(file, 'result', watch);
}

/** A skipped test gets a new result, without the error that `flush` threw in its `afterEach`. */
function watchTest(test: Task): void {
  if (watched.has(test)) return;
  watched.add(test);
  spareSoftMatchers(test);
  intercept(test, 'result', (next) => {
    const errors = test.result?.errors;
    if (!next?.pending || test.result?.state !== 'fail' || !errors?.length) return next;
    test.mode = 'run';
    return { ...next, state: 'fail', pending: false, errors };
  });
}
