// The parent's side of a kept worker that the farm has taken. Such a worker is not this process's
// child, so the supervisor does what Node does for a child: it signals it, and reports its exit.

import { closeSync } from 'node:fs';
import { createServer, Socket } from 'node:net';
import type { SupervisedProcess, TakenWorker } from '../../../binding';
import { native } from '../../native';
import { after, type Cancel, MAX_DELAY } from '../../timers';
import { mapDescriptors, type ProcessInit, type WorkerAddress } from '../../worker/protocol';
import { type ProcessHandle, signalName } from './process';
import type { ExitStatus, SpawnContext, WorkerEvents } from './worker-handle';

const WAKEUP_BYTE = Buffer.alloc(1);
const ignore = (): void => {};

/** The pipes on which the parent and the worker wake each other. None keeps the parent alive. */
interface WakeupPipes extends Pick<ProcessInit, 'parentWakeupPipe' | 'wakeupPipe'> {
  wake(): void;
  /** Closes what the worker has got its own copy of. */
  onHandedOver(): void;
  close(): void;
}

function socketPairPipes([own, workers]: number[], onFrames: () => void): WakeupPipes {
  const socket = new Socket({ fd: own! }).on('error', ignore).on('data', onFrames).unref();
  return {
    parentWakeupPipe: String(workers),
    wakeupPipe: String(workers),
    wake: () => void socket.write(WAKEUP_BYTE),
    onHandedOver: () => closeSync(workers!),
    close: () => void socket.destroy(),
  };
}

/** For Windows. The worker can connect and write before the event loop has accepted it. */
function namedPipes(supervised: SupervisedProcess, onFrames: () => void): WakeupPipes {
  const wakeupPipe = supervised.wakeupPipeAddress()!;
  const path = `${wakeupPipe}-parent`;
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', ignore).on('data', onFrames).unref());
  });
  // Without `exclusive`, a worker of `node:cluster` would ask its primary to listen.
  server.on('error', ignore).listen({ path, exclusive: true }).unref();
  return {
    parentWakeupPipe: path,
    wakeupPipe,
    wake: () => supervised.wake(),
    onHandedOver: ignore,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

export function connectTaken(
  { settings, dispatcher }: SpawnContext,
  address: WorkerAddress,
  events: WorkerEvents,
  taken: TakenWorker,
  supervised: SupervisedProcess,
): ProcessHandle {
  const { pid } = taken;
  let pipes: WakeupPipes;
  try {
    const pair = native().socketPair();
    pipes = pair ? socketPairPipes(pair, events.onFrames) : namedPipes(supervised, events.onFrames);
  } catch (error) {
    supervised.finish();
    throw error;
  }
  const isHandedOver = handOver(taken, address, supervised, pipes);
  pipes.onHandedOver();
  supervised.started(pid);
  // The worker may have got the addresses all the same, so its slot is in use until it has died.
  if (!isHandedOver) supervised.kill();

  const keepAlive = (): Cancel => (settings.unref ? ignore : after(MAX_DELAY, ignore));
  let cancelKeepAlive = keepAlive();
  let exited = false;
  const exit = (status: ExitStatus): void => {
    if (exited) return;
    exited = true;
    cancelKeepAlive();
    pipes.close();
    events.onExit({ pid, ...status }, supervised.finish());
  };
  let lastSignal: string | undefined;

  return {
    pid,
    isTaken: true,
    wake: pipes.wake,
    postPayload: ignore,
    takePayload: () => undefined,
    disableBackpressure: () => supervised.disableBackpressure(),
    terminate() {
      lastSignal = 'SIGTERM';
      supervised.terminate();
    },
    kill() {
      lastSignal = 'SIGKILL';
      supervised.kill();
    },
    pollExit() {
      const status = supervised.exitStatus();
      if (!status) return;
      const announced = dispatcher.announcedExitCode(address.worker);
      // Windows has only exit codes, and Node reports the signal with which it has ended a child.
      if (announced === null && lastSignal && status.code === 1)
        return exit({ signal: lastSignal });
      const code = status.code ?? announced;
      exit(code === null ? { signal: signalName(status.signal) } : { code });
    },
    suspendKeepAlive() {
      cancelKeepAlive();
      return () => void (cancelKeepAlive = keepAlive());
    },
    release: () => exit({ code: 0 }),
  };
}

/** Returns false if the worker has died or stopped since it was taken. */
function handOver(
  taken: TakenWorker,
  address: WorkerAddress,
  supervised: SupervisedProcess,
  { parentWakeupPipe, wakeupPipe }: WakeupPipes,
): boolean {
  const lifeline = supervised.addresses()[0]!;
  const descriptors: number[] = [];
  const init = mapDescriptors(
    { ...address, lifeline, parentWakeupPipe, wakeupPipe, piped: [] },
    (fd) => descriptors.push(fd) - 1,
  );
  try {
    taken.handOver(JSON.stringify(init), descriptors);
    return true;
  } catch {
    return false;
  }
}
