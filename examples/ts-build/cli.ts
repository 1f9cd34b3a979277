#!/usr/bin/env node
// Builds a TypeScript project into ES modules, as its ts-build.json says.

import path from 'node:path';
import { parseArgs } from 'node:util';
import { restart, Worker } from '@x/soft-assert';
import { Builder, type Farm } from './builder.ts';
import { type Config, readConfig } from './config.ts';
import { Inputs } from './inputs.ts';
import { showProgress } from './progress.ts';

// The worker module has this file's extension: .ts in the source, and .js once it is bundled.
const workerUrl = new URL(`./worker${path.extname(import.meta.url)}`, import.meta.url);
const inputs = new Inputs();
const interrupt = new AbortController();
const { signal } = interrupt;

let farm: Farm | undefined;
/** The builder is undefined until the current configuration has been read without an error. */
let builder: Builder | undefined;

function startFarm(config: Config): Farm {
  const started = new Worker<typeof import('./worker.ts')>(workerUrl, {
    setupArgs: [config],
    // Without this list, the parent would load the worker module, and TypeScript with it.
    exposedMethods: ['compile'],
    // Under --cpu-prof, a worker needs time to write its profile as it exits.
    workerGracefulExitTimeout: 5000,
  });
  started.getStdout().pipe(process.stdout);
  started.getStderr().pipe(process.stderr);
  return started;
}

/** Builds once, prints the outcome, and returns whether the build has succeeded. */
async function build(configFile: string): Promise<boolean> {
  try {
    if (!farm || !builder) {
      inputs.track(configFile);
      const config = readConfig(configFile);
      if (farm) await restart(farm, { setupArgs: [config] });
      else farm = startFarm(config);
      builder = new Builder(config, inputs);
    }
    const { compiled, errors } = await builder.build(farm, signal).finally(showProgress(farm));
    if (errors.length > 0) throw new Error(errors.join('\n'));
    console.log(`Compiled ${compiled} ${compiled === 1 ? 'file' : 'files'}`);
    return true;
  } catch (error) {
    if (!signal.aborted) console.error(`${(error as Error).message}\nThe build failed`);
    return false;
  }
}

async function watch(configFile: string): Promise<never> {
  // Workers ignore Ctrl-C, so the parent can abort their calls and end the farm.
  process.once('SIGINT', () => interrupt.abort());
  for (;;) {
    await build(configFile);
    const changes = await inputs.nextChanges(signal);
    if (changes.files.includes(configFile)) builder = undefined;
    else builder?.invalidate(changes);
  }
}

try {
  const { values, positionals } = parseArgs({
    options: { watch: { type: 'boolean' } },
    allowPositionals: true,
  });
  const configFile = path.resolve(positionals[0] ?? '.', 'ts-build.json');
  if (values.watch) await watch(configFile);
  else if (!(await build(configFile))) process.exitCode = 1;
} catch (error) {
  if (!signal.aborted) {
    console.error(`${(error as Error).message}\nUsage: ts-build [folder] [--watch]`);
    process.exitCode = 1;
  }
} finally {
  await farm?.end();
}
