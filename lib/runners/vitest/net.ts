// Fails a Vitest file without having been set up in it, which leaves no hook to use.

import type { SafetyNet } from '../../soft/safety-net';
import { intercept } from '../intercept';

interface Result {
  state: string;
  errors?: object[];
}

interface Task {
  file?: Task;
  result?: Result;
}

const watched = new WeakSet<Task>();
const isOver = (state: string | undefined): boolean => /^(pass|fail|skip|todo)$/.test(state ?? '');

/**
 * Fails the running file with what the net holds when it ends. False outside Vitest, and once
 * the file is over.
 */
export function failVitestFile(net: SafetyNet): boolean {
  const current = (globalThis as { __vitest_worker__?: { current?: Task } }).__vitest_worker__
    ?.current;
  const file = current?.file ?? current;
  if (!file || isOver(file.result?.state)) return false;
  if (watched.has(file)) return true;
  watched.add(file);

  const watch = (result: Result | undefined): Result | undefined => {
    if (!result) return result;
    const conclude = (state: string): string => {
      const error = isOver(state) ? net.drain() : undefined;
      if (!error) return state;
      (result.errors ??= []).push({ name: error.name, message: error.message, stack: error.stack });
      return 'fail';
    };
    intercept(result, 'state', conclude);
    // A file that is skipped, or fails to load, gets a result that is over already.
    result.state = `${result.state}`;
    return result;
  };
  watch(file.result);
  intercept(file, 'result', watch);
  return true;
}
