// The three kinds of message, and the errors for those that cannot be written.

import { codedError, type Failure, messageOf, propertyOf } from '../errors';
import { Encoder } from './encoder';
import { isStackOverflow, Tag } from './format';
import { defineShape, type Shape } from './shapes';

export interface CodecOptions {
  /** Follow JSON's rules. */
  json: boolean;
  /** Both ends are in one process, with a MessagePort between them. */
  threads: boolean;
  /**
   * It goes through a ring or a call's block, and is never stored. So large binary values go apart
   * from the bytes, and the reader knows every tag.
   */
  local?: boolean;
}

/** Encoded bytes. They are the holder's until `releaseMessage`. */
export type Message = Pick<
  Encoder,
  'bytes' | 'position' | 'portValues' | 'attachments' | 'emptied' | 'hasSlack'
>;

/** Ends the text of an error about a message's size. */
export function sizeAdvice({ hasSlack }: Message): string {
  return hasSlack
    ? '. A typed array or DataView takes its whole buffer along: send a copy from slice(), or a Buffer'
    : '';
}

/** The text of a warning, for a message that has an `emptied` part. */
export function emptiedWarning({ emptied }: Message, value: unknown, what: string): string {
  return (require('./emptied') as typeof import('./emptied')).describeEmptied(
    emptied!,
    value,
    what,
  );
}

// A getter or toJSON may send a message of its own, so one encoder is not enough.
let idleEncoder: Encoder | undefined;

function beginMessage(codecOptions: CodecOptions, lenient: boolean): Encoder {
  const encoder = idleEncoder ?? new Encoder(16 << 10);
  idleEncoder = undefined;
  encoder.hasPort = codecOptions.threads;
  encoder.local = codecOptions.local === true;
  encoder.lenient = lenient;
  encoder.begin();
  return encoder;
}

function finishMessage(encoder: Encoder): Message {
  if (encoder.attachments) encoder.checkSize();
  return encoder;
}

export function releaseMessage(message: Message): void {
  const encoder = message as Encoder;
  encoder.clearSeenObjects();
  encoder.trim();
  encoder.portValues = encoder.attachments = encoder.transfer = undefined;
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

function releaseAndExplain(encoder: Encoder, what: string, cause: unknown): Error {
  const code = propertyOf(cause, 'code');
  const advice = code === 'ERR_MESSAGE_TOO_LARGE' ? sizeAdvice(encoder) : '';
  releaseMessage(encoder);
  const message = (reason: string): string => `Cannot send ${what}: ${reason}`;
  if (isStackOverflow(cause)) {
    return codedError('ERR_MESSAGE_TOO_LARGE', message('it is nested too deeply'));
  }
  if (messageOf(cause) === 'Invalid string length') {
    return codedError('ERR_MESSAGE_TOO_LARGE', message('its JSON is too long for a string'));
  }
  return code === 'ERR_MESSAGE_TOO_LARGE' || code === 'ERR_NOT_CLONEABLE'
    ? codedError(code, message(messageOf(cause) + advice))
    : codedError('ERR_NOT_CLONEABLE', message(messageOf(cause)), { cause });
}

/** A method's name, ready to be sent. With no name, the call only prepares the worker. */
export interface Method {
  readonly name: string | undefined;
  readonly shape: Shape;
  controlled?: Method;
}

export function defineMethod(name?: string): Method {
  return { name, shape: defineShape(name === undefined ? [] : [name]) };
}

/** The same method, for a call whose arguments start with its options. */
export function controlledMethod(method: Method): Method {
  const { name } = method;
  return name === undefined
    ? method
    : (method.controlled ??= { name, shape: defineShape([name, '']) });
}

export function sizeOf({ position, attachments = [] }: Message): number {
  return attachments.reduce((size, { length }) => size + length, position);
}

export function encodeCall(
  codecOptions: CodecOptions,
  method: Method,
  args: readonly unknown[],
  transfer?: ReadonlySet<unknown>,
): Message {
  const encoder = beginMessage(codecOptions, false);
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

/** Functions and symbols are dropped. An error names the value as `${role} ${method}()`. */
export function encodeValue(
  codecOptions: CodecOptions,
  value: unknown,
  role: string,
  method: string | undefined,
): Message {
  const encoder = beginMessage(codecOptions, true);
  try {
    if (codecOptions.json) {
      encoder.writeByte(Tag.FirstItem);
      writeJson(encoder, [value]);
    } else {
      encoder.writeValue(value);
    }
    return finishMessage(encoder);
  } catch (error) {
    throw releaseAndExplain(encoder, `${role} ${method}()`, error);
  }
}

/** Never fails, and never uses JSON, which would lose an error's message. */
export function encodeThrown(codecOptions: CodecOptions, thrown: unknown): Message {
  const encoder = beginMessage(codecOptions, true);
  try {
    const sendable = typeof thrown !== 'function' && typeof thrown !== 'symbol';
    encoder.writeThrown(
      sendable ? (thrown ?? new Error('"null" or "undefined" thrown')) : new Error(String(thrown)),
    );
    return finishMessage(encoder);
  } catch (error) {
    const reason = releaseAndExplain(encoder, 'all of this error', error);
    return encodeThrown(codecOptions, summarizeError(thrown, reason));
  }
}

/** A soft failure. Never fails, and never uses JSON. */
export function encodeFailure(codecOptions: CodecOptions, failure: Failure): Message {
  const withoutJson = { ...codecOptions, json: false };
  try {
    return encodeValue(withoutJson, failure, 'all of a soft failure in', '');
  } catch (reason) {
    return encodeValue(
      withoutJson,
      { ...failure, error: summarizeError(failure.error, reason as Error) },
      '',
      '',
    );
  }
}

/** What is certain to fit of an error, with the reason why the rest did not. */
function summarizeError(thrown: unknown, reason: Error): Error {
  const truncate = (text: string): string => text.slice(0, 1 << 16);
  const error = new Error(truncate(messageOf(thrown)), {
    cause: new Error(truncate(reason.message)),
  });
  for (const key of ['name', 'stack', 'code']) {
    const value = propertyOf(thrown, key);
    if (typeof value === 'string') Object.assign(error, { [key]: truncate(value) });
  }
  return error;
}
