// Turns a call's arguments and options into a message.

import types = require('node:util/types');
import {
  controlledMethod,
  type Dialect,
  encodeCall,
  type Message,
  release,
} from '../../codec/messages';
import { codedError, messageOf } from '../../errors';
import type { ControlHeader } from '../../worker/protocol';
import type { Call } from './call';
import { type Control, ControlledCall } from './controlled-call';

/** Another process gets a copy of a buffer, but nothing can stand in for a port. */
export function checkTransfer({ transfer }: Control, dialect: Dialect): void {
  const port = transfer?.find((item) => !types.isArrayBuffer(item));
  if (!port || (dialect.threads && !dialect.json)) return;
  const where = dialect.threads
    ? "with serialization: 'json'"
    : 'to a process; use enableWorkerThreads';
  throw codedError('ERR_NOT_CLONEABLE', `Cannot transfer a ${port.constructor.name} ${where}`);
}

export function encodeArguments(dialect: Dialect, call: Call): Message {
  const message =
    call instanceof ControlledCall
      ? encodeControlled(dialect, call)
      : encodeCall(dialect, call.method, call.args!);
  call.args = undefined;
  if (message.carried) call.cargo ??= { values: message.carried };
  return message;
}

function encodeControlled(dialect: Dialect, call: ControlledCall): Message {
  const { timeout, flow, transfer } = call.control;
  const moved = dialect.threads && !dialect.json && transfer?.length ? [...transfer] : undefined;
  // JSON has no Infinity.
  const header: ControlHeader = [
    timeout === undefined ? null : Math.min(timeout, Number.MAX_VALUE),
    !!flow,
  ];
  const args = [...header, ...call.args!];
  const message = encodeCall(dialect, controlledMethod(call.method), args, moved && new Set(moved));
  if (!moved) return message;
  try {
    // Takes them from the caller now, as `postMessage` would. The worker is not known yet.
    const cargo = { values: message.carried ?? [], transfer: moved };
    call.cargo = structuredClone(cargo, { transfer: moved });
    return message;
  } catch (cause) {
    release(message);
    const text = `Cannot transfer to ${call.method.name}(): ${messageOf(cause)}`;
    throw codedError('ERR_NOT_CLONEABLE', text, { cause });
  }
}
