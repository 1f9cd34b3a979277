import types = require('node:util/types');
import { builtin } from '../builtin';
import { type CodecOptions, encodeValue, type Message, releaseMessage } from '../codec/messages';
import { checkTransfer, discardTransferred } from '../codec/port-payload';
import { codedError, messageOf } from '../errors';

/** Remembers the lists that `transfer` was given, and encodes the values that they belong to. */
export class TransferLists {
  private readonly lists = new WeakMap<object, object[]>();

  constructor(private readonly codecOptions: CodecOptions) {}

  set(value: object, list: object[]): void {
    this.lists.set(value, list);
  }

  /** Works like `encodeValue`. If `value` has a list, the objects in that leave this thread now. */
  encode(value: unknown, role: string, method: string | undefined): Message {
    const { codecOptions } = this;
    const list = this.lists.get(value as object);
    this.lists.delete(value as object);
    checkTransfer(list, codecOptions, /* preposition */ 'from');
    const transfer = codecOptions.threads && !codecOptions.json ? movable(list ?? []) : [];
    if (transfer.length === 0) return encodeValue(codecOptions, value, role, method);
    const message = encodeValue(codecOptions, value, role, method, new Set(transfer));
    try {
      // Cloning finds what cannot be transferred while the error can still name the method. It also
      // detaches a buffer that the value does not refer to, as `postMessage` would.
      const payload = { id: 0, values: [], ...message.portPayload, transfer };
      const moved = structuredClone(payload, { transfer: transfer as ArrayBuffer[] });
      if (message.portPayload) message.portPayload = moved;
      else discardTransferred(moved);
      return message;
    } catch (cause) {
      releaseMessage(message);
      const text = `Cannot transfer ${role} ${method}(): ${messageOf(cause)}`;
      throw codedError('ERR_NOT_CLONEABLE', text, { cause });
    }
  }
}

/**
 * Leaves out shared memory, which needs no moving, and the pool in which small Buffers lie, which
 * Node forbids to move. Node 20 cannot be asked about that pool, and copies it by itself.
 */
function movable(list: object[]): object[] {
  const { isMarkedAsUntransferable } = builtin<{
    isMarkedAsUntransferable?: (item: object) => boolean;
  }>('node:worker_threads');
  const stays = (item: object): boolean =>
    types.isSharedArrayBuffer(item) || isMarkedAsUntransferable?.(item) === true;
  return [...new Set(list)].filter((item) => !stays(item));
}
