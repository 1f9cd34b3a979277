// What lies in Redis. A job or reply written by any release must stay readable, so this file and
// the codec may only grow, or change under a new version. __test__/remote holds frozen samples.

import { Decoder } from '../codec/decoder';
import {
  encodeCall,
  encodeValue,
  type Message,
  type Method,
  release,
  sizeAdvice,
} from '../codec/messages';
import { codedError, messageOf } from '../errors';

export const VERSION = 1;
/** Redis takes 512 MB in one value, and base 64 adds a third. */
const MAX_BYTES = 256 << 20;

/** In every version, a job's data has `v` and `caller`, so that a refusal can be sent back. */
export interface JobData {
  v: number;
  caller: string;
  /** The method and its arguments, as the codec writes them, in base 64. */
  call: string;
  /** `setupArgs` likewise, if there are any. */
  setup?: string;
  json: boolean;
  key?: string;
  timeout?: number;
  /** How many more times it may run after a crash. */
  retries: number;
}

export type ReplyKind = 'returned' | 'threw' | 'message' | 'failure';

export interface Reply {
  job: string;
  host: string;
  kind: ReplyKind;
  value: unknown;
}

function bytesOf(message: Message, what: string): Buffer {
  try {
    if (message.position <= MAX_BYTES)
      return Buffer.from(message.bytes.subarray(0, message.position));
    throw codedError(
      'ERR_MESSAGE_TOO_LARGE',
      `Cannot send ${what} through Redis: it is larger than 256 MiB${sizeAdvice(message)}`,
    );
  } finally {
    release(message);
  }
}

const decoder = new Decoder(16 << 10);

function read<T>(bytes: Uint8Array, take: () => T): T {
  decoder.reserve(bytes.length);
  decoder.bytes.set(bytes);
  try {
    decoder.open(0, bytes.length);
    return take();
  } finally {
    decoder.trim();
  }
}

export function writeCall(method: Method, args: unknown[], json: boolean): string {
  const message = encodeCall({ json, threads: false }, method, args);
  return bytesOf(message, `the arguments of ${method.name}()`).toString('base64');
}

function readCall(text: string): { method: string; args: unknown[] } {
  const [method, args] = read(Buffer.from(text, 'base64'), () => [
    decoder.method()[0],
    decoder.body(),
  ]);
  if (typeof method !== 'string' || !Array.isArray(args)) throw new Error('it holds no call');
  return { method, args };
}

export function readJob(
  data: unknown,
): JobData & { method: string; args: unknown[]; setupArgs: unknown[] } {
  const job = Object(data) as JobData;
  if (job.v > VERSION) {
    const message = `This job has format ${job.v}, and its host reads up to ${VERSION}. Upgrade @x/soft-assert on the hosts`;
    throw codedError('ERR_JOB_FORMAT', message);
  }
  try {
    const wellFormed =
      job.v === VERSION &&
      [job.caller, job.call, job.setup ?? '', job.key ?? ''].every(
        (it) => typeof it === 'string',
      ) &&
      typeof job.json === 'boolean' &&
      [job.retries + 1, job.timeout ?? 1].every((it) => typeof it === 'number' && it > 0);
    if (!wellFormed) throw new Error('a field is missing or wrong');
    return { ...job, ...readCall(job.call), setupArgs: job.setup ? readCall(job.setup).args : [] };
  } catch (error) {
    throw codedError('ERR_JOB_FORMAT', `This job is malformed: ${messageOf(error)}`);
  }
}

export function writeReply({ job, host, kind, value }: Reply, method: string): Buffer {
  const message = encodeValue(
    { json: false, threads: false },
    [VERSION, job, host, kind, value],
    'the outcome of',
    method,
  );
  return bytesOf(message, `the outcome of ${method}()`);
}

export function readReply(bytes: Uint8Array): Reply {
  const [, job, host, kind, value] = read(bytes, () => decoder.body()) as [
    number,
    string,
    string,
    ReplyKind,
    unknown,
  ];
  return { job, host, kind, value };
}

export function retriesExceeded(attempts: number, method: string | undefined): Error {
  const message = `Call to ${method}() lost its host ${attempts} times, exceeding retry limit`;
  return Object.assign(codedError('ERR_WORKER_CRASHED', message), { method, type: 'WorkerError' });
}
