// Encodes whole messages for the farm, its workers and the remote pool: a call, a value such as a
// result, a thrown error, or a soft failure. It also words the errors for values that cannot be
// sent.

import { codedError, type Failure, messageOf, propertyOf } from '../errors';
import { Encoder } from './encoder';
import { isOutOfMemory, isStackOverflow, Tag } from './format';
import { defineShape, type Shape } from './shapes';

/** What the encoder needs to know about the farm and about the route of a message. */
export interface CodecOptions {
  /** Whether values are copied by JSON's rules, and not by structuredClone's. */
  json: boolean;
  /** Whether both ends are threads of one process, so that a MessagePort can send port values. */
  threads: boolean;
  /**
   * Whether the message goes straight through the segment, as a call or a result, and is never
   * stored. Large binary values may then be attachments, and `Tag.StringRun` may be used, because
   * the reader is of the same release.
   */
  viaSegment?: boolean;
}

/**
 * An encoded message. Its data is the first `position` bytes of `bytes`, and `Encoder` and `Writer`
 * explain the other fields. The object is the encoder itself, which is reused, so it is valid only
 * until it is passed to `releaseMessage`.
 */
export type Message = Pick<
  Encoder,
  'bytes' | 'position' | 'portPayload' | 'attachments' | 'emptied' | 'hasPartialView'
>;

/** Returns advice to append to an error about the message's size, or '' if there is none. */
export function sizeAdvice({ hasPartialView }: Message): string {
  return hasPartialView
    ? '. A typed array or DataView takes its whole buffer along: send a copy from slice(), or a Buffer'
    : '';
}

/**
 * Returns the warning for a message whose `emptied` is set: an object in it will arrive without its
 * internal state.
 *
 * @param value The value that was encoded.
 * @param what Names that value for the user, as in `the result of run()`.
 */
export function emptiedWarning({ emptied }: Message, value: unknown, what: string): string {
  return (require('./emptied') as typeof import('./emptied')).describeEmptied(
    emptied!,
    value,
    what,
  );
}

// The encoder to reuse for the next message. It is undefined while in use, because a getter or a
// `toJSON` may send a message of its own, which then needs a second encoder.
let idleEncoder: Encoder | undefined;

function beginMessage(codecOptions: CodecOptions, lenient: boolean): Encoder {
  const encoder = idleEncoder ?? new Encoder(16 << 10);
  idleEncoder = undefined;
  encoder.hasPort = codecOptions.threads;
  encoder.viaSegment = codecOptions.viaSegment === true;
  encoder.lenient = lenient;
  encoder.begin();
  return encoder;
}

function finishMessage(encoder: Encoder): Message {
  encoder.finish();
  return encoder;
}

/** Hands the message's buffer back for reuse. The caller must not touch the message afterwards. */
export function releaseMessage(message: Message): void {
  const encoder = message as Encoder;
  encoder.clearSeenObjects();
  encoder.trim();
  encoder.portPayload = encoder.attachments = encoder.transfer = undefined;
  idleEncoder = encoder;
}

function writeJson(encoder: Encoder, items: readonly unknown[]): void {
  const { copyAsJson, tryStringify } = (jsonModule ??=
    require('./json') as typeof import('./json'));
  const text = tryStringify(items);
  if (text === undefined) return encoder.writeValue(copyAsJson(items));
  encoder.writeByte(Tag.Json);
  encoder.writeString(text);
}

let jsonModule: typeof import('./json') | undefined;

/** Releases an encoder that threw `cause`, and returns the error to give the user. */
function releaseAndExplain(encoder: Encoder, what: string, cause: unknown): Error {
  const code = propertyOf(cause, 'code');
  const advice = code === 'ERR_MESSAGE_TOO_LARGE' ? sizeAdvice(encoder) : '';
  releaseMessage(encoder);
  const message = (reason: string): string => `Cannot send ${what}: ${reason}`;
  if (isStackOverflow(cause)) {
    return codedError('ERR_MESSAGE_TOO_LARGE', message('it is nested too deeply'));
  }
  if (isOutOfMemory(cause)) {
    return codedError('ERR_MESSAGE_TOO_LARGE', message('there is not enough memory'), { cause });
  }
  // `JSON.stringify` throws this message when its result would exceed V8's limit for a string.
  if (messageOf(cause) === 'Invalid string length') {
    return codedError('ERR_MESSAGE_TOO_LARGE', message('its JSON is too long for a string'));
  }
  return code === 'ERR_MESSAGE_TOO_LARGE' || code === 'ERR_NOT_CLONEABLE'
    ? codedError(code, message(messageOf(cause) + advice))
    : codedError('ERR_NOT_CLONEABLE', message(messageOf(cause)), { cause });
}

/**
 * The name of a function in the worker's module, encoded once for all its calls. A call of a method
 * with no name only makes the worker load the module and run its `setup`.
 */
export interface Method {
  readonly name: string | undefined;
  /**
   * The name as a shape's first key, so that the decoder's cache of shapes serves method names too.
   */
  readonly shape: Shape;
  /** The cached result of `controlledMethod`. */
  controlled?: Method;
}

export function defineMethod(name?: string): Method {
  return { name, shape: defineShape(name === undefined ? [] : [name]) };
}

/**
 * Returns the variant of `method` for a call that has options of its own, such as a timeout. Its
 * shape has an empty second key, from which the worker knows that the two values of a
 * `ControlHeader` (lib/worker/protocol.ts) come before the arguments.
 */
export function controlledMethod(method: Method): Method {
  const { name } = method;
  return name === undefined
    ? method
    : (method.controlled ??= { name, shape: defineShape([name, '']) });
}

/** Returns the message's size in bytes, including its attachments. */
export function sizeOf({ position, attachments = [] }: Message): number {
  return attachments.reduce((size, { length }) => size + length, position);
}

/**
 * Encodes a call. Throws ERR_NOT_CLONEABLE or ERR_MESSAGE_TOO_LARGE if the arguments cannot be
 * sent.
 *
 * @param transfer The objects to move through the MessagePort, and not to copy.
 */
export function encodeCall(
  codecOptions: CodecOptions,
  method: Method,
  args: readonly unknown[],
  transfer?: ReadonlySet<unknown>,
): Message {
  const encoder = beginMessage(codecOptions, /* lenient */ false);
  encoder.transfer = transfer;
  try {
    encoder.writeWords(method.shape.definition);
    if (codecOptions.json) writeJson(encoder, args);
    else encoder.writeArguments(args);
    return finishMessage(encoder);
  } catch (error) {
    throw releaseAndExplain(encoder, `the arguments of ${method.name}()`, error);
  }
}

/**
 * Encodes a result or another single value. A function or symbol in it is dropped, but becomes null
 * if it is an array's item or the whole value. If encoding fails, the error calls the value
 * `${role} ${method}()`, as in `the result of run()`, or only `role` if `method` is empty.
 *
 * @param transfer The objects to move through the MessagePort, and not to copy.
 */
export function encodeValue(
  codecOptions: CodecOptions,
  value: unknown,
  role: string,
  method: string | undefined,
  transfer?: ReadonlySet<unknown>,
): Message {
  const encoder = beginMessage(codecOptions, /* lenient */ true);
  encoder.transfer = transfer;
  try {
    if (codecOptions.json) {
      encoder.writeByte(Tag.FirstItem);
      writeJson(encoder, [value]);
    } else {
      encoder.writeValue(value);
    }
    return finishMessage(encoder);
  } catch (error) {
    throw releaseAndExplain(encoder, method === '' ? role : `${role} ${method}()`, error);
  }
}

/**
 * Encodes a thrown value, or a summary of it if it cannot be sent whole, so this never throws. It
 * ignores `codecOptions.json`, because JSON would lose an error's message.
 */
export function encodeThrown(codecOptions: CodecOptions, thrown: unknown): Message {
  const encoder = beginMessage(codecOptions, /* lenient */ true);
  try {
    const sendable = typeof thrown !== 'function' && typeof thrown !== 'symbol';
    // The message for a thrown null or undefined is jest-worker's.
    encoder.writeThrown(
      sendable ? (thrown ?? new Error('"null" or "undefined" thrown')) : new Error(String(thrown)),
    );
    return finishMessage(encoder);
  } catch (error) {
    const reason = releaseAndExplain(encoder, 'all of this error', error);
    return encodeThrown(codecOptions, summarizeError(thrown, reason));
  }
}

/** Encodes a soft failure. Like `encodeThrown`, it never throws and never uses JSON. */
export function encodeFailure(codecOptions: CodecOptions, failure: Failure): Message {
  const withoutJson = { ...codecOptions, json: false };
  try {
    return encodeValue(withoutJson, failure, 'all of this soft failure', /* method */ '');
  } catch (reason) {
    return encodeValue(
      withoutJson,
      { ...failure, error: summarizeError(failure.error, reason) },
      /* role */ '',
      /* method */ '',
    );
  }
}

/**
 * Returns a small copy of an error that can always be sent. Its `cause` says why the rest could
 * not.
 */
export function summarizeError(thrown: unknown, reason: unknown): Error {
  const truncate = (text: string): string => text.slice(0, 1 << 16);
  const error = new Error(truncate(messageOf(thrown)), {
    cause: new Error(truncate(messageOf(reason))),
  });
  for (const key of ['name', 'stack', 'code']) {
    const value = propertyOf(thrown, key);
    if (typeof value === 'string') Object.assign(error, { [key]: truncate(value) });
  }
  return error;
}
