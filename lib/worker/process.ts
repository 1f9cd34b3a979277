// The entry point of a worker process. It connects the call loop to the parent's pipes.

import { native } from '../native';
import { after, nextTick, setImmediate } from '../timers';
import { isCustomMessage, type ProcessInit } from './protocol';
import { CallLoop } from './call-loop';
import { setExitTimeout } from './exit-timeout';
import { watchParent } from './lifeline';
import { ParentPipes } from './parent-pipes';
import { ignoreSigint } from './sigint';
import { makeWritesBlock, onFirstUse } from './stdio';

/**
 * How long `disconnect` listeners get after the parent's death. It is less than the delay after
 * which src/supervisor/lifeline.rs kills this process, so that `exit` listeners still run.
 */
const DISCONNECT_GRACE_MS = 200;
const exit = process.exit.bind(process);

// The user's module must not see these two arguments. The first is that module's own path.
const init = JSON.parse(process.argv.splice(-2)[1]!) as ProcessInit;
watchParent(init);
setExitTimeout();
ignoreSigint();

for (const name of init.piped) onFirstUse(name, makeWritesBlock);

const keeper = init.isKeepable
  ? new (require('./keep/keeper') as typeof import('./keep/keeper')).Keeper(serve)
  : undefined;
let loop: CallLoop;

/** Serves the farm that has started this worker, or one that has taken it. */
function serve(farm: ProcessInit): void {
  const pipes = new ParentPipes(farm, () => loop.onWakeup(), onParentGone);
  loop = new CallLoop(farm, pipes, keeper?.onFarmEnd);
  keeper?.begin(loop, pipes);
  setImmediate(() => pipes.listen());
  loop.run();
}

/** Exits, after emitting `disconnect` as Node does in a forked child whose parent has died. */
function onParentGone(): void {
  loop.halt();
  native().interruptChildren();
  process.exitCode = 1;
  if (process.listenerCount('disconnect') === 0 && !ipcSend) exit();
  after(DISCONNECT_GRACE_MS, () => exit(), { ref: false });
  if (!process.connected) return;
  if (ipcSend) return process.disconnect();
  Object.assign(process, { connected: false });
  process.emit('disconnect');
}

// Node's IPC channel makes a worker take about 10% longer to start, so it is opened only if
// `forkOptions.stdio` asks for it. `process.send` must exist all the same, because jest-worker's
// `messageParent` calls it.
const ipcSend = process.send?.bind(process) as ((...args: unknown[]) => boolean) | undefined;
if (!ipcSend) Object.assign(process, { connected: true, disconnect() {} });
process.send = (message: unknown, ...rest: unknown[]): boolean => {
  if (isCustomMessage(message)) loop.sendCustom(message[1]);
  else if (ipcSend) return ipcSend(message, ...rest);
  const callback = rest.at(-1);
  if (typeof callback === 'function') nextTick(() => void callback(null));
  return true;
};

serve(init);
