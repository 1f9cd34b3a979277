// A terminal's Ctrl-C signals the whole process group, and so every worker process. Whether the
// program ends is the parent's decision. If it goes on, its calls must too. If it dies, the
// lifeline ends its workers.

import { IGNORES_SIGINT } from './protocol';

const SIGINT = 2;

/**
 * This uses a listener, and not the system's way to ignore a signal, because Node restores the
 * default action when a module removes its own last listener. Packages such as signal-exit also
 * end the process unless they find another listener.
 */
export function ignoreSigint(): void {
  const ignore = Object.assign(() => {}, { [IGNORES_SIGINT]: true });
  process.on('SIGINT', ignore);
  // A module that sends the signal to its own process means to die of it.
  const kill = process.kill.bind(process);
  process.kill = (pid, signal) => {
    if (Number(pid) === process.pid && (signal === 'SIGINT' || signal === SIGINT))
      process.off('SIGINT', ignore);
    return kill(pid, signal);
  };
}
