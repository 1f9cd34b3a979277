// What lies in Redis. A job or reply written by any release must stay readable, so this file and
// the codec may only grow, or change under a new version. __test__/remote holds frozen samples.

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

/** Version 2 adds parcels. A job without any is still written as version 1. */
export const JOB_VERSION = 2;
/** What the id of a host that reads version 2 starts with. */
export const HOST_ID_PREFIX = 'v2-';
const REPLY_VERSION = 1;
/** The kind of a reply whose value is a `ChunkedMessage`, in which the real reply is stored. */
export const CHUNKED_REPLY = 'parcel';
/** Redis takes 512 MB in one value, and base 64 adds a third. */
const MAX_MESSAGE_BYTES = 256 << 20;

/** A large message, which lies in pieces under a key of its own. */
export interface ChunkedMessage {
  name: string;
  length: number;
}

/** In every version, a job's data has `v` and `caller`, so that a refusal can be sent back. */
export interface JobData {
  v: number;
  caller: string;
  /** From 2 on, the caller keeps up a pulse, and understands every `ReplyKind`. */
  reads?: number;
  /** The method and its arguments, as the codec writes them: in base 64, or as a parcel. */
  call: string | ChunkedMessage;
  /** `setupArgs` likewise, if there are any. */
  setup?: string | ChunkedMessage;
  json: boolean;
  key?: string;
  timeout?: number;
  /** How many more times it may run after a crash. */
  retries: number;
}

/**
 * Version 2 has the last three. `parcel` stands for a large reply, and `declined` says that the job
 * was not run, and is the caller's to send again.
 */
export type ReplyKind =
  'returned' | 'threw' | 'message' | 'failure' | 'warning' | typeof CHUNKED_REPLY | 'declined';

export interface Reply {
  job: string;
  host: string;
  kind: ReplyKind;
  value: unknown;
}

export interface DecodedReply extends Omit<Reply, 'kind'> {
  kind: ReplyKind | 'unreadable';
}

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

const decoder = new Decoder(16 << 10);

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

/** @param source A string of `JobData`, or the bytes of a parcel. */
export function readCall(source: string | Buffer): { method: string; args: unknown[] } {
  const bytes = typeof source === 'string' ? Buffer.from(source, 'base64') : source;
  try {
    const [method, args] = decode(bytes, () => [decoder.method()[0], decoder.body()]);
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
    [job.retries + 1, job.timeout ?? 1].every((field) => typeof field === 'number' && field > 0);
  if (!wellFormed) throw malformedJobError('a field is missing or wrong');
  return job;
}

export function writeReply({ job, host, kind, value }: Reply, method: string): Buffer {
  const items = [REPLY_VERSION, job, host, kind, value];
  const message = encodeValue({ json: false, threads: false }, items, 'the outcome of', method);
  return copyAndRelease(message, `the outcome of ${method}()`);
}

/** If only its value cannot be read, the reply's `kind` is `unreadable`, and its `value` says why. */
export function readReply(bytes: Uint8Array): DecodedReply {
  try {
    const [version, job, host, kind, value] = decode(bytes, () => decoder.body()) as [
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
    const [, job, host] = decode(bytes, () => decoder.head(3)) as [number, string, string];
    return { job, host, kind: 'unreadable', value: error };
  }
}

export function retriesExceededError(crashes: number, method: string | undefined): Error {
  const message = `Call to ${method}() lost its host ${crashes} times, exceeding retry limit`;
  return Object.assign(codedError('ERR_WORKER_CRASHED', message), { method, type: 'WorkerError' });
}

/** BullMQ's priorities run from 1 to 2²¹ − 1. This one stands for 0, and for a call without any. */
export const DEFAULT_PRIORITY = 2 ** 20;

/** Every job has one, because BullMQ runs a job without any before all that have. */
export function toJobPriority(priority = 0): number {
  const rounded = Number.isNaN(priority) ? Infinity : Math.round(priority);
  return Math.max(1, Math.min(2 * DEFAULT_PRIORITY - 1, DEFAULT_PRIORITY + rounded));
}
