// `@x/soft-assert/bullmq`

import { Readable } from 'node:stream';
import { defineMethod, type Method } from '../codec/messages';
import { checkTimeout, invalidArgument } from '../validate';
import { type CallDetails, DETAILED, refuse } from '../farm/transport/user-pool';
import type {
  CallRequest,
  OnCustomMessage,
  OnEnd,
  OnStart,
  PoolExitResult,
  WorkerFarmOptions,
  WorkerPoolInterface,
  WorkerPoolOptions,
} from '../farm/types';
import { Caller } from './caller';
import { Site } from './connection';
import { VERSION, writeCall } from './format';

/** The argument of `bullmqPool`. */
export interface BullmqPoolOptions {
  /** A `redis://` or `rediss://` URL. */
  redis: string;
  /** The name that the hosts were started with. */
  queue: string;
  /** Milliseconds without an answer from Redis, after which calls reject. Default: 10,000. */
  connectTimeout?: number;
  /** Milliseconds without any host, after which calls reject. Default: 60,000. */
  hostTimeout?: number;
}

/**
 * A `WorkerPool` that runs calls on other machines, each of which runs `soft-assert-host`. The
 * farm's `numWorkers` is then the number of calls in flight. Delivery is at least once.
 */
export function bullmqPool(
  options: BullmqPoolOptions,
): NonNullable<WorkerFarmOptions['WorkerPool']> {
  if (typeof options !== 'object' || options === null) {
    throw invalidArgument('options', 'an object with redis and queue', typeof options);
  }
  const { connectTimeout = 10_000, hostTimeout = 60_000 } = options;
  const patience = { connectTimeout, hostTimeout };
  for (const [name, ms] of Object.entries(patience)) checkTimeout(name, ms);
  const site = new Site(options.redis, options.queue);

  return class BullmqPool implements WorkerPoolInterface {
    static readonly [DETAILED] = true;
    readonly #options: WorkerPoolOptions;
    readonly #json: boolean;
    readonly #setup: string | undefined;
    readonly #caller: Caller;
    readonly #methods = new Map<string, Method>();
    /** Workers print on their hosts. */
    readonly #output = [0, 1].map(() => new Readable({ read() {} }));

    constructor(_path: string, options?: WorkerPoolOptions) {
      const { forkOptions, idleMemoryLimit, resourceLimits, setupArgs } = (this.#options =
        options!);
      const local = Object.entries(forkOptions).filter(
        ([name]) => !/^(serialization|stdio|silent)$/.test(name),
      );
      refuse({
        ...Object.fromEntries(
          local.map(([name, value]) => [`forkOptions.${name}`, value !== undefined]),
        ),
        idleMemoryLimit: idleMemoryLimit !== undefined,
        resourceLimits: Object.keys(resourceLimits).length,
      });
      this.#json = forkOptions.serialization === 'json';
      this.#setup =
        setupArgs.length > 0 ? writeCall(defineMethod('setup'), setupArgs, this.#json) : undefined;
      this.#caller = new Caller(site, patience);
    }

    send(
      _worker: number,
      [, , name, args]: CallRequest,
      _onStart: OnStart,
      onEnd: OnEnd,
      onMessage: OnCustomMessage,
      details?: CallDetails,
    ): void {
      const { key, priority, timeout, signal, onThrow, onFailure } = details!;
      const method =
        this.#methods.get(name) ?? this.#methods.set(name, defineMethod(name)).get(name)!;
      const json = this.#json;
      const retries = Math.min(this.#options.maxRetries, Number.MAX_SAFE_INTEGER);
      const handlers = {
        returned: (value: unknown) => onEnd(null, value),
        threw: onThrow,
        message: onMessage,
        failure: onFailure,
      };
      this.#caller.send({
        method: name,
        data: {
          v: VERSION,
          call: writeCall(method, args, json),
          setup: this.#setup,
          json,
          key,
          timeout,
          retries,
        },
        priority,
        signal,
        onReply: (kind, value) => handlers[kind]?.(value),
      });
    }

    start(): Promise<void> {
      return this.#caller.ready();
    }

    async end(): Promise<PoolExitResult> {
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
