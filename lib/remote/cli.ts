#!/usr/bin/env node
// The `soft-assert-host` command. It parses its arguments, starts a `Host`, and stops that host on
// SIGTERM or SIGINT. The exit code is 2 for bad arguments, and 1 if the host cannot start.

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { messageOf, propertyOf } from '../errors';
import { discoverMethods } from '../farm/api/methods';
import { resolveSettings } from '../farm/settings';
import { withoutPasswords } from '../validate';
import { ExportedMethods } from './host/executor';
import { Host } from './host/host';
import { readOptionsFile } from './options-file';
import { checkPeers, isPeerError, upgradeAdvice } from './peers';
import { redisOptions, QueueConfig } from './queue-config';
import { redisOptionWarnings } from './unknown-options';

const USAGE = `Usage: soft-assert-host <worker module> --redis URL --queue NAME [options]

Serves calls to the module's exported functions, from farms that use bullmqPool().

  --redis URL           redis:// or rediss://. Default: the REDIS_URL variable,
                        which keeps a password out of the process list
  --redis-options FILE  a JSON file or module with options for ioredis, as for
                        Sentinel or a private CA. They add to the URL, or replace it
  --queue NAME          the name that callers give bullmqPool()
  --prefix PREFIX       what every key starts with, as callers give it. On a
                        Cluster it must have a hash tag: '{build}'
  --workers N           the most worker processes. Default: one less than the cores
  -h, --help            print this

On SIGTERM or SIGINT it finishes its running calls and exits. A second signal ends it at once.`;

/**
 * Prints a line to stderr with passwords masked. A misplaced argument may be a Redis URL, and an
 * error message may quote that argument whole or in part.
 */
function log(line: string): void {
  const hide = (text: string, arg: string): string =>
    text.replaceAll(arg, () => withoutPasswords(arg));
  const safe = process.argv.reduce(hide, line).replace(/\S+/g, withoutPasswords);
  console.error(`soft-assert-host: ${safe}`);
}

interface Arguments {
  path: string;
  config: QueueConfig;
  workers: number;
}

/** Returns undefined for `--help`. */
async function readArguments(): Promise<Arguments | undefined> {
  const stringOption = { type: 'string' } as const;
  const options = {
    redis: stringOption,
    'redis-options': stringOption,
    queue: stringOption,
    prefix: stringOption,
    workers: stringOption,
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return undefined;
  const redis = values.redis ?? process.env.REDIS_URL;
  if (positionals.length !== 1) throw new Error('Name one worker module');
  const file = values['redis-options'];
  if ([positionals[0], file].some((path) => /^rediss?:/i.test(path ?? ''))) {
    throw new Error('A Redis URL belongs after --redis, not in the place of a file');
  }
  if (!redis && !file) throw new Error('Give --redis or --redis-options, or set REDIS_URL');
  if (!values.queue) throw new Error('Give --queue');
  if (!/^[1-9]\d*$/.test(values.workers ?? '1'))
    throw new Error('--workers takes a whole number, 1 or more');
  const path = resolve(positionals[0]!);
  const { numWorkers } = resolveSettings(path, {
    keepWarm: 0,
    numWorkers: values.workers ? Number(values.workers) : undefined,
  });
  const fromFile = file ? await readOptionsFile(file, log) : {};
  for (const warning of redisOptionWarnings(fromFile, `--redis-options ${file}`)) log(warning);
  const merged = redisOptions(redis || {}, fromFile);
  return {
    path,
    config: new QueueConfig(merged, values.queue, values.prefix),
    workers: numWorkers,
  };
}

/** Lists the module's exported functions, by `import()` if the module cannot be required. */
async function methodsOf(path: string): Promise<string[]> {
  try {
    return discoverMethods(path);
  } catch (error) {
    if (propertyOf(error, 'code') !== 'ERR_METHODS_UNKNOWN') throw error;
    const exported = (await import(pathToFileURL(path).href)) as Record<string, unknown>;
    return Object.keys(exported).filter((name) => typeof exported[name] === 'function');
  }
}

async function serve({ path, config, workers }: Arguments): Promise<void> {
  checkPeers('host');
  const advice = upgradeAdvice();
  if (advice) log(advice);
  const host = new Host(config, new ExportedMethods(path, await methodsOf(path)), workers, log);
  await host.start();
  await new Promise<void>((resolve) => {
    const signals = ['SIGTERM', 'SIGINT'];
    const onSignal = (): void => {
      // With no listener left, a second signal ends the process at once.
      for (const signal of signals) process.off(signal, onSignal);
      resolve();
    };
    for (const signal of signals) process.on(signal, onSignal);
    console.log(
      `Serving ${path} on queue "${config.queue}" at ${config.address}, with ${workers} workers`,
    );
  });
  log('Finishing running calls');
  await host.stop();
}

async function main(): Promise<void> {
  let args: Arguments | undefined;
  try {
    args = await readArguments();
  } catch (error) {
    log(`${messageOf(error)}. See --help.`);
    process.exit(2);
  }
  if (!args) return console.log(USAGE);
  // Exit explicitly, because loading the user's module may have opened handles in this process.
  serve(args).then(
    () => process.exit(),
    (error) => {
      log(isPeerError(error) ? `${error.message} (${error.code})` : messageOf(error));
      process.exit(1);
    },
  );
}

void main();
