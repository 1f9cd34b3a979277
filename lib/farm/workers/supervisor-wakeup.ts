import type { Socket } from 'node:net';
import type { Supervisor } from '../../../binding';
import { builtin } from '../../builtin';
import { isDescriptor } from '../../worker/protocol';

/**
 * Opens the socket through which the supervisor's thread wakes the event loop. It does not keep the
 * process alive. Node-API's thread-safe functions are the usual tool for this, but
 * `jest --detectOpenHandles` reports them as leaks.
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
