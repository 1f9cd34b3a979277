// A port payload holds the values of a message that cannot be written as bytes, such as a
// SharedArrayBuffer or a transferred port. It travels between threads by `postMessage`, while the
// rest of the message goes through the segment.

import type { MessagePort } from 'node:worker_threads';
import types = require('node:util/types');
import { builtin } from '../builtin';
import { codedError } from '../errors';
import type { CodecOptions } from './messages';

export interface PortPayload {
  /** The message ends with this number, by which its reader finds the payload. */
  id: number;
  /** Undefined if the sender could not post the values, and only wants the reader not to wait. */
  values: unknown[] | undefined;
  /** The objects that are moved and not copied. */
  transfer?: object[];
  /** Set for the payload of a reply. A worker reads replies and calls in no common order. */
  isReply?: boolean;
}

type TransferList = Parameters<MessagePort['postMessage']>[1];

const threads = (): typeof import('node:worker_threads') => builtin('node:worker_threads');

/**
 * Throws if `list` has something that cannot reach the other side. Where nothing can be
 * transferred, an ArrayBuffer is copied instead, but a MessagePort or the like cannot be.
 *
 * @param preposition Whether the objects would go to a worker, or come from one.
 */
export function checkTransfer(
  list: readonly object[] | undefined,
  codecOptions: CodecOptions,
  preposition: 'to' | 'from',
): void {
  const port = list?.find((item) => !types.isArrayBuffer(item));
  if (!port || (codecOptions.threads && !codecOptions.json)) return;
  const where = codecOptions.threads
    ? "with serialization: 'json'"
    : `${preposition} a process; use enableWorkerThreads`;
  throw codedError('ERR_NOT_CLONEABLE', `Cannot transfer a ${port.constructor.name} ${where}`);
}

export function postPayload(port: MessagePort, payload: PortPayload): void {
  port.postMessage(payload, payload.transfer as TransferList);
}

/** Reads the payloads that arrive on one port. */
export class PayloadReader {
  /** Payloads that have been received and not asked for, oldest first. */
  private readonly ofReplies: PortPayload[] = [];
  private readonly ofOthers: PortPayload[] = [];

  constructor(private readonly port: MessagePort) {}

  /**
   * Returns the payload with this id, or undefined if it has not arrived. Earlier payloads of the
   * same kind are discarded. Their messages have moved to another worker, or could not be sent or
   * read.
   */
  take(id: number, isReply = false): PortPayload | undefined {
    const received = isReply ? this.ofReplies : this.ofOthers;
    while (received.length > 0 || this.receive()) {
      const payload = received.shift();
      if (payload?.id === id) return payload;
      if (payload) discardTransferred(payload);
    }
    return undefined;
  }

  private receive(): boolean {
    const payload = threads().receiveMessageOnPort(this.port)?.message as PortPayload | undefined;
    if (payload) (payload.isReply ? this.ofReplies : this.ofOthers).push(payload);
    return payload !== undefined;
  }
}

/**
 * Closes the ports and files of a payload that no function of the user's will get. Whoever holds a
 * port's other end would otherwise wait for ever. Node closes whatever is in a message that nobody
 * can receive, so this works for every kind of transferable object.
 */
export function discardTransferred({ transfer = [] }: PortPayload): void {
  if (transfer.length === 0) return;
  const { port1, port2 } = new (threads().MessageChannel)();
  for (const item of transfer) {
    try {
      port1.postMessage(item, [item] as TransferList);
    } catch {
      // The object has been closed already.
    }
  }
  port1.close();
  port2.close();
}
