// Fails a Jest file without having been set up in it. Jest gives a test file no exit event.

import type { SafetyNet } from '../../soft/safety-net';
import { circusState } from './circus';

const watched = new WeakMap<SafetyNet, { over: boolean }>();

/** Fails the running file with what the net holds at its end. False outside Jest, and after that. */
export function failJestFile(net: SafetyNet): boolean {
  const errors = circusState()?.unhandledErrors;
  if (!errors) return false;
  const known = watched.get(net);
  if (known) return !known.over;
  const file = { over: false };
  watched.set(net, file);
  // Jest maps this list once, to make the file's result.
  const { map } = errors;
  const value = (...args: Parameters<typeof map>): unknown[] => {
    file.over = true;
    const error = net.drain();
    if (error) errors.push(error);
    return map.apply(errors, args);
  };
  Object.defineProperty(errors, 'map', { value, configurable: true });
  return true;
}
