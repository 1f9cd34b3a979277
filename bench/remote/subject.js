'use strict';
// One subject of a remote benchmark: a caller that starts its own Redis and hosts.

const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { Worker } = require('@x/soft-assert');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { Project } = require('../../__test__/support/project');
const { Servers } = require('../../__test__/support/redis');
const { serve, timed } = require('../subject');

const [subject, name] = process.argv.slice(2);
const TASKS = require.resolve('../workers/tasks');
const [IN_FLIGHT, WORKERS] = [64, name === 'hosts' ? 4 : 2];
const project = new Project({ linked: false });
const servers = new Servers(project);

/** The baseline: BullMQ used directly, with results read from its event stream. */
async function plainBullmq() {
  const { Queue, QueueEvents } = require('bullmq');
  const connection = { host: '127.0.0.1', port: servers.port };
  const child = fork(require.resolve('../workers/bullmq'), [
    servers.port,
    parseInt(subject.split(' ').at(-1)),
  ]);
  servers.started.push({ child, exited: once(child, 'exit') });
  const [queue, events] = [new Queue('q', { connection }), new QueueEvents('q', { connection })];
  await events.waitUntilReady();
  const waiting = new Map();
  let count = 0;
  events.on(
    'completed',
    ({ jobId, returnvalue }) => (waiting.get(jobId)(returnvalue), waiting.delete(jobId)),
  );
  const add = (...args) =>
    new Promise((resolve) => {
      const jobId = `j${count++}`;
      waiting.set(jobId, resolve);
      queue.add('add', args, { jobId, removeOnComplete: true });
    });
  return { add, end: () => Promise.all([queue.close(), events.close()]) };
}

async function ours() {
  for (let i = 0; i < (subject === '2 hosts' ? 2 : 1); i++)
    await servers.host(TASKS, { workers: WORKERS });
  return new Worker(TASKS, {
    numWorkers: IN_FLIGHT,
    WorkerPool: bullmqPool({ redis: servers.url, queue: 'q' }),
  });
}

async function main() {
  await servers.redis();
  const farm = await (subject.startsWith('plain') ? plainBullmq() : ours());
  const [count, call] =
    name === 'hosts' ? [128, (i) => farm.wait(50, i + 1)] : [2048, (i) => farm.add(i, 1)];
  const callInSequence = async (_, first) => {
    for (let i = first; i < count; i += IN_FLIGHT) assert.equal(await call(i), i + 1);
  };
  // Report only the elapsed time, because `timed` cannot measure the CPU time of hosts' workers.
  const round = async () => ({
    value: (
      await timed(count, 'µs', () => Promise.all(Array.from({ length: IN_FLIGHT }, callInSequence)))
    ).value,
  });
  const close = async () => {
    await farm.end();
    await servers.stop();
    project.remove();
  };
  await serve(round, { close });
}

main();
