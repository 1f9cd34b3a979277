#!/usr/bin/env node
// soft-assert-host

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { messageOf, propertyOf } from '../errors';
import { discoverMethods } from '../farm/api/methods';
import { resolveSettings } from '../farm/settings';
import { peer, Site } from './connection';
import { Executor } from './executor';
import { Host } from './host';

const USAGE = `Usage: soft-assert-host <worker module> --redis URL --queue NAME [--workers N]

Serves calls to the module's exported functions, from farms that use bullmqPool().

  --redis URL    redis:// or rediss://. Default: the REDIS_URL variable, which
                 keeps a password out of the process list
  --queue NAME   the name that callers give bullmqPool()
  --workers N    how many worker processes. Default: one less than the cores
  -h, --help     print this

On SIGTERM or SIGINT it finishes its running calls and exits. A second signal ends it at once.`;

/** An argument in the wrong place may be a URL. */
const log = (line: string): void =>
  console.error(`soft-assert-host: ${line.replace(/:\/\/\S*@/g, '://***@')}`);

interface Arguments {
  path: string;
  site: Site;
  workers: number;
}

function readArguments(): Arguments | undefined {
  const text = { type: 'string' } as const;
  const options = {
    redis: text,
    queue: text,
    workers: text,
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return undefined;
  const redis = values.redis ?? process.env.REDIS_URL;
  if (positionals.length !== 1) throw new Error('Name one worker module');
  if (!redis) throw new Error('Give --redis, or set REDIS_URL');
  if (!values.queue) throw new Error('Give --queue');
  if (!/^[1-9]\d*$/.test(values.workers ?? '1'))
    throw new Error('--workers takes a whole number, 1 or more');
  const path = resolve(positionals[0]!);
  const { numWorkers } = resolveSettings(path, {
    numWorkers: values.workers ? Number(values.workers) : undefined,
  });
  return { path, site: new Site(redis, values.queue), workers: numWorkers };
}

async function methodsOf(path: string): Promise<string[]> {
  try {
    return discoverMethods(path);
  } catch (error) {
    if (propertyOf(error, 'code') !== 'ERR_METHODS_UNKNOWN') throw error;
    const exported = (await import(pathToFileURL(path).href)) as Record<string, unknown>;
    return Object.keys(exported).filter((name) => typeof exported[name] === 'function');
  }
}

async function serve({ path, site, workers }: Arguments): Promise<void> {
  peer('bullmq');
  const host = new Host(site, new Executor(path, await methodsOf(path), workers), log);
  await host.start(workers);
  await new Promise<void>((resolve) => {
    const signals = ['SIGTERM', 'SIGINT'];
    const onSignal = (): void => {
      for (const signal of signals) process.off(signal, onSignal);
      resolve();
    };
    for (const signal of signals) process.on(signal, onSignal);
    console.log(
      `Serving ${path} on queue "${site.queue}" at ${site.address}, with ${workers} workers`,
    );
  });
  log('Finishing running calls');
  await host.stop();
}

function main(): void {
  let args: Arguments | undefined;
  try {
    args = readArguments();
  } catch (error) {
    log(`${messageOf(error)}. See --help.`);
    process.exit(2);
  }
  if (!args) return console.log(USAGE);
  // The module may have left handles of its own open.
  serve(args).then(
    () => process.exit(),
    (error) => {
      log(messageOf(error));
      process.exit(1);
    },
  );
}

main();
