// The entry `@x/soft-assert/bullmq`: a `WorkerPool` that sends a farm's calls through Redis to
// hosts, which are processes that run `soft-assert-host`. This file adapts the pool interface to
// `Caller`. The other side is in ./host, and ./format.ts defines what the two sides exchange.

import { Readable } from 'node:stream';
import type { RedisOptions } from 'ioredis';
import { defineMethod, type Method } from '../codec/messages';
import { checkTimeout, invalidArgument } from '../validate';
import { emptiedWarner } from '../farm/transport/transport';
import {
  type CallDetails,
  EXTENDED_POOL,
  type ExtendedPool,
  refuseUnsupported,
} from '../farm/transport/user-pool';
import type {
  CallRequest,
  OnCustomMessage,
  OnEnd,
  OnStart,
  PoolExitResult,
  WorkerFarmOptions,
  WorkerPoolOptions,
} from '../farm/types';
import { Caller } from './caller/caller';
import { writeCall } from './format';
import { QueueConfig } from './queue-config';
import { poolOptionWarnings, redisOptionWarnings } from './unknown-options';

/** The argument of `bullmqPool`. */
export interface BullmqPoolOptions {
  /** A `redis://` or `rediss://` URL, or ioredis options, which Sentinel and a private CA need. */
  redis: string | RedisOptions;
  /** The name of the queue, as given to the hosts with `--queue`. */
  queue: string;
  /**
   * The prefix of every Redis key and channel, as given to the hosts with `--prefix`. On a Cluster
   * it must contain a hash tag, as `'{build}'` does. Default: `bull` for BullMQ's keys, and
   * `soft-assert` for the others.
   */
  prefix?: string;
  /** Milliseconds without an answer from Redis, after which calls reject. Default: 10,000. */
  connectTimeout?: number;
  /** Milliseconds without any host, after which calls reject. Default: 60,000. */
  hostTimeout?: number;
}

const OPTION_NAMES = Object.keys({
  redis: true,
  queue: true,
  prefix: true,
  connectTimeout: true,
  hostTimeout: true,
} satisfies Record<keyof BullmqPoolOptions, true>);

function warnOfUnknown(messages: string[]): void {
  for (const message of messages) process.emitWarning(message, { code: 'ERR_INVALID_OPTION' });
}

/**
 * Returns a `WorkerPool` that runs calls on other machines, each of which runs `soft-assert-host`.
 * The farm's `numWorkers` is then the number of calls in flight. Delivery is at least once.
 */
export function bullmqPool(
  options: BullmqPoolOptions,
): NonNullable<WorkerFarmOptions['WorkerPool']> {
  if (typeof options !== 'object' || options === null) {
    throw invalidArgument('options', 'an object with redis and queue', typeof options);
  }
  warnOfUnknown(poolOptionWarnings(options, OPTION_NAMES));
  const { connectTimeout = 10_000, hostTimeout = 60_000 } = options;
  const timeouts = { connectTimeout, hostTimeout };
  for (const [name, ms] of Object.entries(timeouts)) checkTimeout(name, ms);
  const config = new QueueConfig(options.redis, options.queue, options.prefix);
  if (typeof options.redis === 'object')
    warnOfUnknown(redisOptionWarnings(options.redis, "bullmqPool's redis"));

  return class BullmqPool implements ExtendedPool {
    static readonly [EXTENDED_POOL] = true;
    readonly #options: WorkerPoolOptions;
    readonly #json: boolean;
    readonly #caller: Caller;
    /** Warns, once at most, that part of an argument or result could not be cloned. */
    readonly #warn = emptiedWarner();
    /** The farm's stdout and stderr. Both stay empty, because workers print on their hosts. */
    readonly #output = [0, 1].map(() => new Readable({ read() {} }));

    constructor(_path: string, options?: WorkerPoolOptions) {
      const { forkOptions, idleMemoryLimit, resourceLimits, setupArgs } = (this.#options =
        options!);
      // A host forks its workers with options of its own, so most `forkOptions` cannot apply.
      const unsupportedForkOptions = Object.entries(forkOptions).filter(
        ([name]) => !/^(serialization|stdio|silent)$/.test(name),
      );
      refuseUnsupported({
        ...Object.fromEntries(
          unsupportedForkOptions.map(([name, value]) => [
            `forkOptions.${name}`,
            value !== undefined,
          ]),
        ),
        idleMemoryLimit: idleMemoryLimit !== undefined,
        resourceLimits: Object.keys(resourceLimits).length,
      });
      this.#json = forkOptions.serialization === 'json';
      const setup =
        setupArgs.length > 0 ? this.encodeArguments(defineMethod('setup'), setupArgs) : undefined;
      this.#caller = new Caller(config, timeouts, { json: this.#json, setup });
    }

    encodeArguments(method: Method, args: unknown[]): Buffer {
      return writeCall(method, args, this.#json, this.#warn);
    }

    send(
      _worker: number,
      [, , method]: CallRequest,
      _onStart: OnStart,
      onEnd: OnEnd,
      onMessage: OnCustomMessage,
      details?: CallDetails,
    ): void {
      const { bytes, key, priority, timeout, signal, onThrow, onFailure } = details!;
      // Job data is JSON, which has no Infinity.
      const retries = Math.min(this.#options.maxRetries, Number.MAX_SAFE_INTEGER);
      const handlers = {
        returned: (value: unknown) => onEnd(null, value),
        threw: onThrow,
        message: onMessage,
        failure: onFailure,
        warning: (text: unknown) => this.#warn(String(text)),
      };
      this.#caller.send({
        method,
        bytes,
        data: { key, timeout, retries },
        priority,
        signal,
        onReply: (kind, value) => handlers[kind]?.(value),
      });
    }

    start(): Promise<void> {
      return this.#caller.ready();
    }

    async end(): Promise<PoolExitResult> {
      // The default is the same as a local farm's (see ../farm/settings.ts).
      const forceExited = await this.#caller.close(this.#options.workerGracefulExitTimeout ?? 500);
      for (const stream of this.#output) stream.push(null);
      return { forceExited };
    }

    getStdout(): NodeJS.ReadableStream {
      return this.#output[0]!;
    }

    getStderr(): NodeJS.ReadableStream {
      return this.#output[1]!;
    }
  };
}
