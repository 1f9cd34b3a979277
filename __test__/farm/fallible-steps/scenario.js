'use strict';
// A program that runs calls of every kind on a farm: first as they are, and then once for each step
// that is made to fail. It prints a line of JSON for each run. Its arguments are a scratch folder,
// the mode (`processes`, `threads` or `kept`), and the side that fails (`parent` or `worker`).

const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isDeepStrictEqual } = require('node:util');
const { native } = require('../../../dist/native');
const { wrapSteps } = require('./steps');

/** Of a step that is used more often than this, the uses that fail are spread over the run. */
const MAX_RUNS_PER_STEP = 4;
const HANG_MS = 20_000;

// A fault may kill a worker between calls, and the warning of that is expected.
process.removeAllListeners('warning');

const [scratch, mode, side] = process.argv.slice(2);
const enableWorkerThreads = mode === 'threads';
let onStep;
wrapSteps((name) => onStep(name));
const { collect, restart, stream, sync, withOptions, Worker } = require('../../..');

/** Returns each call as a function that makes it, and the result that it should have. */
function callsOf(farm, folder) {
  const echo = (value, target = farm) => [() => target.echo(value), value];
  const shared = (byte) => new Uint8Array(new SharedArrayBuffer(1)).fill(byte);
  return {
    small: echo('small'),
    shared: echo(shared(1)),
    // While this call holds 4 MiB of the segment, the next ones are encoded late.
    long: echo('x'.repeat(5 << 20)),
    late: echo(shared(2)),
    attachment: echo(Buffer.alloc(1 << 17, 7)),
    timeout: echo('timed', withOptions(farm, { timeout: 60_000 })),
    print: [() => farm.print('line'), undefined],
    message: [
      async () => {
        const messages = [];
        await withOptions(farm, { onMessage: (it) => messages.push(it) }).talk(shared(3));
        return messages;
      },
      [shared(3)],
    ],
    stream: [
      async () => {
        let sum = 0;
        for await (const item of stream(farm).count(50)) sum += item;
        return sum;
      },
      1225,
    ],
    abort: [
      () => {
        const controller = new AbortController();
        const options = { signal: controller.signal, onMessage: () => controller.abort('aborted') };
        const call = withOptions(farm, options).untilAborted();
        return call.catch((reason) => (reason === 'aborted' ? reason : Promise.reject(reason)));
      },
      'aborted',
    ],
    softFailure: [async () => (await collect(() => farm.check())).length, 1],
    port: [
      async () => {
        if (!enableWorkerThreads) return;
        const { port1, port2 } = new MessageChannel();
        const closed = new Promise((resolve) => port1.once('close', resolve));
        try {
          await withOptions(farm, { transfer: [port2] }).closePort(port2);
        } finally {
          // If the farm has not taken the port, it is still the caller's to close.
          port2.close();
          await closed;
        }
      },
      undefined,
    ],
    ask: [() => farm.ask(shared(4)), shared(4)],
    askBlocking: [() => farm.askBlocking(Buffer.alloc(1 << 17, 8)), Buffer.alloc(1 << 17, 8)],
    moved: [() => farm.move(), new Uint8Array(1)],
    retry: [() => farm.crashOnce(path.join(folder, 'crashed')), 'retried'],
  };
}

/** Returns what `action` gives. If the injected fault makes it throw, it is called once more. */
function retrying(action) {
  try {
    return action();
  } catch (error) {
    if (!error.message.includes('injected')) throw error;
    return action();
  }
}

/** Returns the names of the calls that did not get their result, with what they got instead. */
async function run(folder, fault) {
  const forkOptions =
    side === 'worker'
      ? {
          execArgv: ['--require', require.resolve('./preload')],
          env: { ...process.env, FAULT: JSON.stringify({ folder, ...fault }) },
        }
      : {};
  const exposedMethods =
    'echo print talk check closePort count untilAborted crashOnce ask askBlocking move'.split(' ');
  const keepWarm = mode === 'kept' ? 60_000 : 0;
  const options = {
    numWorkers: 1,
    enableWorkerThreads,
    exposedMethods,
    forkOptions,
    keepWarm,
    parent: { same: (value) => value },
  };
  const openFarm = () => retrying(() => new Worker(require.resolve('./module'), options));

  const problems = {};
  const attempt = async ([name, [call, expected]]) => {
    problems[name] = 'hangs';
    try {
      if (isDeepStrictEqual(await call(), expected)) delete problems[name];
      else problems[name] = 'has a wrong result';
    } catch (error) {
      problems[name] = `rejects: ${error.message}`;
    }
  };
  const end = (farm) => attempt(['end', [async () => void (await farm.end())]]);
  const all = async () => {
    if (keepWarm) {
      // The farm below takes this farm's worker.
      const earlier = openFarm();
      await attempt(['earlier', [() => earlier.echo(1), 1]]);
      await end(earlier);
      if (problems.end) return;
    }
    const farm = openFarm();
    let output = '';
    retrying(() => farm.getStdout()).on('data', (chunk) => (output += chunk));
    await Promise.all(Object.entries(callsOf(farm, folder)).map(attempt));
    // A blocking call has to wait for the stream's end, because no reader can run meanwhile.
    await attempt(['blocking', [() => sync(farm).echo('blocking'), 'blocking']]);
    await attempt(['restart', [() => restart(farm, { setupArgs: [] })]]);
    // The fault may come with the first of these calls.
    for (const name of ['next', 'last']) await attempt([name, [() => farm.print(name)]]);
    await end(farm);
    if (!/next\n|last\n/.test(output)) problems.output = 'stops';
  };
  await Promise.race([all(), sleep(HANG_MS, undefined, { ref: false })]);
  if (keepWarm) new (native().KeptWorkers)(process.env.SOFT_ASSERT_WORKERS_DIR).endAll();
  // A farm that hangs would keep this program from ever exiting.
  if (Object.values(problems).includes('hangs')) {
    console.error(fault, problems);
    process.exit(1);
  }
  return problems;
}

async function main() {
  const newFolder = () => fs.mkdtempSync(path.join(scratch, 'run-'));
  const first = newFolder();
  let used = [];
  onStep = (name) => used.push(name);
  console.log(JSON.stringify({ problems: await run(first, {}) }));
  if (side === 'worker') used = fs.readFileSync(`${first}/steps`, 'utf8').trim().split('\n');

  for (const step of new Set(used)) {
    const count = used.filter((name) => name === step).length;
    const runs = Math.min(count, MAX_RUNS_PER_STEP);
    for (let i = 0; i < runs; i++) {
      const [folder, use] = [newFolder(), 1 + Math.floor((i * count) / runs)];
      let uses = 0;
      onStep = (name) => {
        if (side === 'parent' && name === step && ++uses === use) throw new Error('injected');
      };
      const problems = await run(folder, { step, use });
      const hasFailed = uses >= use || fs.existsSync(`${folder}/failed`);
      console.log(JSON.stringify({ step, use, hasFailed, problems }));
    }
  }
}

void main();
