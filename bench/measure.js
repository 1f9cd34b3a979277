'use strict';
// Runs benchmarks. A subject is one of the things that a benchmark compares, and runs in a process
// of its own (see subject.js). A round is one measurement of one subject.

const { fork } = require('node:child_process');
const { once } = require('node:events');

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

async function start(file, args) {
  // With NODE_EXTRA_CA_CERTS set, Node 20 spends longer on certificates at every start than on all
  // else.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const child = fork(file, args, { env, execArgv: [], serialization: 'advanced' });
  const exited = once(child, 'exit');
  const answer = async () => {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (!message) throw new Error(`The benchmark failed for: ${args.join(', ')}`);
    return message[0];
  };
  await answer();
  return {
    round: () => (child.send('round'), answer()),
    stop: () => (child.disconnect(), exited),
  };
}

/**
 * Runs `file` once for each subject, or once for each round if `fresh` is set. The subjects take
 * their rounds in turn, and the order rotates. Returns each subject's median, least and greatest
 * value and its median CPU time. Where a round has several passes, `first` is the median value of
 * the first pass.
 */
exports.measure = async (file, subjects, workload, { rounds, fresh }) => {
  const running = new Map();
  const samples = new Map(subjects.map((subject) => [subject, []]));
  for (const subject of fresh ? [] : subjects)
    running.set(subject, await start(file, [subject, workload]));
  for (let turn = 0; turn < rounds * subjects.length; turn++) {
    const subject = subjects[(turn + Math.floor(turn / subjects.length)) % subjects.length];
    const process = running.get(subject) ?? (await start(file, [subject, workload]));
    samples.get(subject).push(await process.round());
    if (fresh) await process.stop();
  }
  await Promise.all(Array.from(running.values(), (process) => process.stop()));
  return Array.from(samples, ([subject, list]) => {
    const values = list.map((sample) => sample.value);
    const [cpu, first] = ['cpu', 'first'].map((name) =>
      median(list.map((sample) => sample[name] ?? NaN)),
    );
    return {
      subject,
      value: median(values),
      min: Math.min(...values),
      max: Math.max(...values),
      cpu,
      first,
    };
  });
};

/**
 * Makes benchmarks in which the first subject is compared with the second. With `isUncompared`, the
 * subjects are only listed.
 */
exports.pairs = (section, file, benchmarks) =>
  benchmarks.map((benchmark) => ({
    section,
    ...benchmark,
    async run({ rounds }) {
      benchmark.prepare?.();
      const { fresh, repeats = 3 } = benchmark;
      const options = { rounds: benchmark.rounds ?? rounds * repeats, fresh };
      const { subjects, name, workload = name } = benchmark;
      const rows = await exports.measure(file, subjects, workload, options);
      if (!benchmark.isUncompared) rows[0].versus = rows[1];
      return rows;
    },
  }));
