// The format of the jobs and replies that callers and hosts store in Redis. A caller is a farm that
// sends its calls through Redis, and a host is a process that runs them.
//
// A job or reply written by any release must stay readable. So this file and the codec may only
// gain features, or change under a new version number. __test__/remote/format-*.json holds a frozen
// sample of each version.

import { Decoder } from '../codec/decoder';
import {
  encodeCall,
  encodeValue,
  type Message,
  type Method,
  releaseMessage,
  sizeAdvice,
  emptiedWarning,
} from '../codec/messages';
import { codedError, messageOf, propertyOf } from '../errors';

/**
 * The newest job format, which adds chunked messages. A job that has no chunked message is still
 * written as version 1, so that older hosts can run it.
 */
export const JOB_VERSION = 2;
/** A host's id starts with this prefix to show callers that the host reads version 2. */
export const HOST_ID_PREFIX = 'v2-';
const REPLY_VERSION = 1;
/** The kind of a reply whose value is a `ChunkedMessage`, in which the real reply is stored. */
export const CHUNKED_REPLY = 'parcel';
/** Redis allows 512 MB in one value, and base64 makes a message a third larger. */
const MAX_MESSAGE_BYTES = 256 << 20;

/** Refers to a large message that `ChunkStore` keeps in chunks, under a key of its own. */
export interface ChunkedMessage {
  name: string;
  /** The size of the whole message in bytes. */
  length: number;
}

/**
 * The data of a BullMQ job. Every version must keep `v` and `caller`, so that a host can send an
 * error back for a job that it cannot read.
 */
export interface JobData {
  /** The format version of this job. */
  v: number;
  /** The id of the caller, which names the list that the replies go to. */
  caller: string;
  /**
   * The newest format version that the caller reads, or undefined for version 1. From version 2 on,
   * a caller keeps a heartbeat and understands every `ReplyKind`.
   */
  reads?: number;
  /** The method's name and arguments, encoded by the codec: in base64, or as a chunked message. */
  call: string | ChunkedMessage;
  /** The farm's `setupArgs`, in the same form as `call`. Undefined when there are none. */
  setup?: string | ChunkedMessage;
  /** Whether the farm has `serialization: 'json'`. */
  json: boolean;
  /** The worker key, from `computeWorkerKey`. */
  key?: string;
  /** The call's time limit in milliseconds. */
  timeout?: number;
  /** How many more times the call may run after a crash. */
  retries: number;
}

/**
 * A job gets any number of replies. `returned` or `threw` comes last, with the call's outcome.
 * `message` carries a custom message, and `failure` a soft assertion's failure.
 *
 * Version 2 adds three kinds:
 * - `warning` carries the text of a process warning for the caller to emit.
 * - `CHUNKED_REPLY` stands in for a large reply of another kind.
 * - `declined` says that the host did not run the job, so the caller may submit the call again.
 */
export type ReplyKind =
  'returned' | 'threw' | 'message' | 'failure' | 'warning' | typeof CHUNKED_REPLY | 'declined';

export interface Reply {
  /** The id of the job that the reply belongs to. */
  job: string;
  /** The id of the host that sent the reply. */
  host: string;
  kind: ReplyKind;
  value: unknown;
}

/** A reply as the caller reads it. The kind `unreadable` is never stored: see `readReply`. */
export interface DecodedReply extends Omit<Reply, 'kind'> {
  kind: ReplyKind | 'unreadable';
}

/** Copies a message out of its encoder, and releases the encoder for reuse. */
function copyAndRelease(message: Message, description: string): Buffer {
  try {
    if (message.position <= MAX_MESSAGE_BYTES)
      return Buffer.from(message.bytes.subarray(0, message.position));
    throw codedError(
      'ERR_MESSAGE_TOO_LARGE',
      `Cannot send ${description} through Redis: it is larger than 256 MiB${sizeAdvice(message)}`,
    );
  } finally {
    releaseMessage(message);
  }
}

/** Its buffer starts at 16 KiB, and grows for a larger message. */
const decoder = new Decoder(16 << 10);

/** Loads `bytes` into the shared decoder, from which `readItems` then reads. */
function decode<T>(bytes: Uint8Array, readItems: () => T): T {
  decoder.reserve(bytes.length);
  decoder.bytes.set(bytes);
  try {
    decoder.open(0, bytes.length);
    return readItems();
  } finally {
    decoder.trim();
  }
}

/**
 * Encodes a method's name and arguments.
 *
 * @param onEmptied Called if part of an argument cannot be cloned and will arrive as an empty
 *   object. It receives a function that builds the warning's text.
 */
export function writeCall(
  method: Method,
  args: unknown[],
  json: boolean,
  onEmptied: (text: () => string) => void,
): Buffer {
  const description = `the arguments of ${method.name}()`;
  const message = encodeCall({ json, threads: false }, method, args);
  if (message.emptied) onEmptied(() => emptiedWarning(message, args, description));
  return copyAndRelease(message, description);
}

function malformedJobError(reason: string): Error {
  return codedError('ERR_JOB_FORMAT', `This job is malformed: ${reason}`);
}

/**
 * Decodes what `writeCall` wrote.
 *
 * @param source The base64 string from `JobData`, or the bytes of a chunked message.
 */
export function readCall(source: string | Buffer): { method: string; args: unknown[] } {
  const bytes = typeof source === 'string' ? Buffer.from(source, 'base64') : source;
  try {
    // The first item from `readMethod` is the method's name.
    const [method, args] = decode(bytes, () => [decoder.readMethod()[0], decoder.readBody()]);
    if (typeof method === 'string' && Array.isArray(args)) return { method, args };
  } catch (error) {
    if (propertyOf(error, 'code') !== 'ERR_NOT_CLONEABLE')
      throw malformedJobError(messageOf(error));
    throw codedError('ERR_NOT_CLONEABLE', `The host cannot read this call: ${messageOf(error)}`);
  }
  throw malformedJobError('it holds no call');
}

function isChunkedMessage(value: unknown): value is ChunkedMessage {
  const { name, length } = Object(value) as ChunkedMessage;
  return (
    typeof name === 'string' &&
    Number.isInteger(length) &&
    length > 0 &&
    length <= MAX_MESSAGE_BYTES
  );
}

/** Validates a job's data. Throws ERR_JOB_FORMAT if it is malformed or of a newer version. */
export function checkJob(data: unknown): JobData {
  const job = Object(data) as JobData;
  if (job.v > JOB_VERSION) {
    const message = `This job has format ${job.v}, and its host reads up to ${JOB_VERSION}. Upgrade @x/soft-assert on the hosts`;
    throw codedError('ERR_JOB_FORMAT', message);
  }
  const wellFormed =
    [1, 2].includes(job.v) &&
    [job.caller, job.key ?? ''].every((field) => typeof field === 'string') &&
    [job.call, job.setup ?? ''].every(
      (field) => typeof field === 'string' || isChunkedMessage(field),
    ) &&
    typeof job.json === 'boolean' &&
    // `retries` may be 0, but `timeout` must be positive.
    [job.retries + 1, job.timeout ?? 1].every((field) => typeof field === 'number' && field > 0);
  if (!wellFormed) throw malformedJobError('a field is missing or wrong');
  return job;
}

/** Encodes a reply. `method` is used only in error messages. */
export function writeReply({ job, host, kind, value }: Reply, method: string): Buffer {
  const items = [REPLY_VERSION, job, host, kind, value];
  const message = encodeValue({ json: false, threads: false }, items, 'the outcome of', method);
  return copyAndRelease(message, `the outcome of ${method}()`);
}

/**
 * Decodes a reply. If only the ids of its job and host can be read, the result has the kind
 * `unreadable`, and the error as its `value`. Throws if not even the ids can be read.
 */
export function readReply(bytes: Uint8Array): DecodedReply {
  try {
    const [version, job, host, kind, value] = decode(bytes, () => decoder.readBody()) as [
      number,
      string,
      string,
      ReplyKind,
      unknown,
    ];
    if (version !== REPLY_VERSION)
      throw new Error(`it has format ${version}. Upgrade @x/soft-assert here`);
    if (kind === CHUNKED_REPLY && !isChunkedMessage(value)) throw new Error('it names no parcel');
    return { job, host, kind, value };
  } catch (error) {
    const [, job, host] = decode(bytes, () => decoder.readLeadingItems(3)) as [
      number,
      string,
      string,
    ];
    return { job, host, kind: 'unreadable', value: error };
  }
}

/** Its `type` is the one that jest-worker gives to the error for too many crashes. */
export function retriesExceededError(crashes: number, method: string | undefined): Error {
  const message = `Call to ${method}() lost its host ${crashes} times, exceeding retry limit`;
  return Object.assign(codedError('ERR_WORKER_CRASHED', message), { method, type: 'WorkerError' });
}

/**
 * The BullMQ priority of a call whose own priority is 0 or unset. It is the middle of BullMQ's
 * range, 1 to 2²¹ − 1, which leaves room for negative and positive priorities.
 */
export const DEFAULT_PRIORITY = 2 ** 20;

/**
 * Maps a call's priority into BullMQ's range. Every job is given a priority, because BullMQ runs
 * jobs that have none before all others. The lowest number runs first, and NaN runs last.
 */
export function toJobPriority(priority = 0): number {
  const rounded = Number.isNaN(priority) ? Infinity : Math.round(priority);
  return Math.max(1, Math.min(2 * DEFAULT_PRIORITY - 1, DEFAULT_PRIORITY + rounded));
}
