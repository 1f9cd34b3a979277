import type { Socket } from 'node:net';
import type { Supervisor } from '../../../binding';
import { builtin } from '../../builtin';
import { isDescriptor } from '../../worker/protocol';

/**
 * Lets the supervisor's thread wake the event loop, and keeps no process alive. A thread-safe function
 * would show up under `jest --detectOpenHandles`.
 */
export function openSupervisorWakeup(supervisor: Supervisor, onWakeup: () => void): Socket {
  const { connect, Socket } = builtin<typeof import('node:net')>('node:net');
  const address = supervisor.openWakeupPipe();
  const socket = isDescriptor(address) ? new Socket({ fd: Number(address) }) : connect(address);
  return socket
    .on('data', onWakeup)
    .on('error', () => {})
    .unref();
}
